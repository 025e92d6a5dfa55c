"""From the TGSI that Mesa's virgl driver writes to the language as it is specified."""

import re
from functools import lru_cache

from swr import tgsi

_WITH_DOUBLES = "|".join(name for name, opcode in tgsi.OPCODES.items() if "d" in opcode.sources)
_USE_OF_DOUBLES = re.compile(rf"^ *\d+: *({_WITH_DOUBLES})((?:_[A-Z]+)*) (.*)", re.MULTILINE)
_WHOLE_TEMP = re.compile(r"TEMP\[\d+\]")
# Mesa sends some outputs by way of a temporary, and leaves the vertex's index on the wrong one of the two.
_INDEXED_TEMP = re.compile(r"TEMP(\[ADDR\[\d\]\.[xyzw]\])(\[\d+\].*\n *\d+: *MOV OUT)(?=\[\d+\][.,])")


def _from_first_pair(instruction: re.Match[str]) -> str:
    """Mend double operands, which Mesa moves into x and y whichever channels the result goes to."""
    opcode = tgsi.OPCODES[instruction[1]]
    kinds = "-" * len(opcode.result) + opcode.sources
    operands = [
        each + ".xyxy" * (kinds[rank : rank + 1] == "d" and bool(_WHOLE_TEMP.fullmatch(each)))
        for rank, each in enumerate(instruction[3].split(", "))
    ]
    return f"{instruction[1]}{instruction[2]} {', '.join(operands)}"


@lru_cache(maxsize=256)  # each new OpenGL context sends the same shaders again
def parse(text: str) -> tgsi.Program:
    text = _INDEXED_TEMP.sub(r"TEMP\2\1", text)
    return tgsi.parse(_USE_OF_DOUBLES.sub(_from_first_pair, text))
