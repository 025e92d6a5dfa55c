"""Finding the files that a file names, such as its pieces, which a compiled reader would open unseen."""

import glob
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path

from swr.io.readers import PIECE_OF_EXODUS

# The formats that VTK and meshio read and that name other files in their text; and code, for its literals.
_NAMING = re.compile(
    r"\.(pvt\w+|vtmb?|vtp[cd]|vth[bp]?|pvd|xdmf\d?|xmf\d?|series|visit|case|encas|sos|p3d|gltf|mhd|nhdr|py)",
    re.IGNORECASE,
)
_QUOTED = re.compile(r""""([^"<>\n]{1,255})"|'([^'<>\n]{1,255})'""")
_WORD_BREAK = re.compile(r"""[\s"'<>:=]+""")
_FILE_NAME = re.compile(r"(?=.*[A-Za-z])[^\0]+\.[\w*]+")
_LONGEST_NAME = 255
_MOST_BYTES = 8 << 20
_OF_A_FOAM_CASE = ("constant/**", "[0-9]*/**", "processor*/**")
_COMPANIONS = {
    r"\.cas(\.h5)?$": r".dat\1",  # Fluent's data
    PIECE_OF_EXODUS: r"\1.*",
    r"\.nek5000$": "*.f[0-9]*",
}
_INCLUDED = re.compile(r"(?mi)^\*INCLUDE\s*,\s*INPUT\s*=\s*(.+?)\s*$")  # by Abaqus


def patterns_named_in(path: Path, folder: Path) -> Iterator[str]:
    """Glob patterns for whatever in a file looks like the name of another in the folder."""
    for name in (*_companions(path), *_names_in(path)):
        pattern = Path(glob.escape(str(folder)), name)
        # Windows takes the end of a URL for a shared folder, and would log in to its host.
        if pattern.drive == folder.drive or not pattern.drive.startswith("\\\\"):
            yield str(pattern)


def _companions(path: Path) -> Sequence[str]:
    """Patterns for the files that a reader opens because of their names."""
    if path.suffix.lower() in (".foam", ".openfoam"):
        return _OF_A_FOAM_CASE
    changed = (re.subn(ending, other, glob.escape(path.name)) for ending, other in _COMPANIONS.items())
    return [name for name, count in changed if count]


def _names_in(path: Path) -> list[str]:
    if path.suffix.lower() == ".inp":
        with suppress(OSError):
            return list(map(glob.escape, _INCLUDED.findall(path.read_text("utf-8", "surrogateescape"))))
    if _NAMING.fullmatch(path.suffix):
        with suppress(OSError), path.open(encoding="utf-8", errors="surrogateescape") as file:
            text = file.read(_MOST_BYTES)
            words = ["".join(found) for found in _QUOTED.findall(text)]
            words += [] if path.suffix == ".py" else _WORD_BREAK.split(text)
            names = (word for word in dict.fromkeys(words) if len(word) <= _LONGEST_NAME)
            # EnSight writes stars for the digits of a step.
            return [
                re.sub(r"(\[\*\])+", "*", glob.escape(name)) for name in names if _FILE_NAME.fullmatch(name)
            ]
    return []
