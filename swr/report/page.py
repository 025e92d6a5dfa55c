"""The report as one HTML file. All that comes from a profile goes in as JSON, and is shown only as text."""

import base64
import hashlib
import json
from importlib.resources import files
from string import Template
from typing import Any

from swr.report.activities import Activity
from swr.report.analysis import Analysis
from swr.report.sections import SECTIONS
from swr.state.buckets import BUCKETS

_SCRIPTS = ("dom.js", "summary.js", "icicle.js", "timeline.js", "tiles.js", "scaling.js", "main.js")
_ESCAPES = {ord(character): f"\\u{ord(character):04x}" for character in "<>&"}


def printable(name: str) -> str:
    """Replace the bytes of a file name or command that are not valid Unicode, so that it can be written."""
    return name.encode(errors="replace").decode()


def _asset(name: str) -> str:
    return (files("swr.report") / "assets" / name).read_text("utf-8")


def to_html(analyses: list[Analysis], comparison: dict[str, Any] | None = None) -> str:
    """Build the page of one profile, or of two side by side with their comparison."""
    data = {
        "profiles": [
            {"name": analysis.name} | {name: section(analysis) for name, section in SECTIONS.items()}
            for analysis in analyses
        ],
        "comparison": comparison,
        "activities": {activity.name: activity.value for activity in Activity},
        "meanings": {name: bucket.meaning for name, bucket in BUCKETS.items()},
    }
    script = "\n".join(['"use strict";', *map(_asset, _SCRIPTS)])
    return Template(_asset("page.html")).substitute(
        style=_asset("page.css"),
        data=json.dumps(data, separators=(",", ":")).translate(_ESCAPES),
        script=script,
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
    )
