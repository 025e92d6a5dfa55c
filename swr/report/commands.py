"""Implements `swr profile` and `swr report`. Each writes the page and returns a summary to print."""

import shlex
import textwrap
from collections.abc import Sequence
from pathlib import Path

from swr.errors import InputError
from swr.image.atomic import check_writable
from swr.profile import files, launch, trace
from swr.report import page
from swr.report.analysis import Analysis, analyse
from swr.report.comparison import compare

REPORT = "report.html"
_FINDINGS_PRINTED = 3
_UNMATCHED_TRACE = (
    "The `trace.json` beside it was left out: it is of another run, or this file was cut or edited."
)


def profile_command(command: Sequence[str], folder: Path) -> tuple[int, str | None]:
    """Profile a command into a folder. Returns its exit status, and a summary if it left a profile."""
    files.make_folder(folder)
    for name in (files.RDTSC, files.TRACE, REPORT):
        check_writable(folder / name)
    status, profile = launch.run(command)
    if profile is None:
        return status, None
    files.save(profile, folder, with_timeline=True)
    return status, _report(
        [analyse(trace.bounded(profile), page.printable(shlex.join(command)))], folder / REPORT
    )


def report_saved(rdtsc_paths: Sequence[Path], html: Path) -> str:
    check_writable(html)
    for path in rdtsc_paths:
        if html.resolve() in (path.resolve(), (path.parent / files.TRACE).resolve()):
            raise InputError(f"cannot write {html}: it is part of the profile")
    analyses = [analyse(files.load(path), page.printable(str(path))) for path in rdtsc_paths]
    for path, analysis in zip(rdtsc_paths, analyses):
        if path.with_name(files.TRACE).is_file() and not analysis.measured.profile.cycles_per_second:
            analysis.warnings.append(_UNMATCHED_TRACE)
    return _report(analyses, html)


def _report(analyses: list[Analysis], html: Path) -> str:
    comparison = compare(*(each.measured for each in analyses)) if len(analyses) == 2 else None
    files.write_text(html, page.to_html(analyses, comparison))
    headings = [f"{each.name}: " if len(analyses) > 1 else "" for each in analyses]
    summaries = (heading + _summary(each) for heading, each in zip(headings, analyses))
    verdict = _wrapped(comparison["verdict"]) if comparison else []
    return "\n".join([*summaries, *verdict, f"Report: {page.printable(str(html))}"])


def _wrapped(text: str, indent: str = "") -> list[str]:
    return textwrap.wrap(text.replace("`", ""), 100, initial_indent=indent, subsequent_indent=indent)


def _summary(analysis: Analysis) -> str:
    lines = [", ".join(f"{value} {label}" for value, label in analysis.headline)]
    for number, finding in enumerate(analysis.findings[:_FINDINGS_PRINTED], 1):
        share = f" ({finding.share:.0%} of the {finding.whole})" if finding.share is not None else ""
        lines.append(f"{number}. {finding.title}{share}")
        if number == 1:
            lines += _wrapped(f"{finding.evidence} {finding.advice[0]}", "   ")
    for warning in analysis.warnings:
        lines += _wrapped(warning)
    return "\n".join(lines)
