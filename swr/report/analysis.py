"""Everything that is concluded from one profile."""

from typing import NamedTuple

from swr.profile.model import Profile
from swr.report import words
from swr.report.evidence import Evidence
from swr.report.findings import Finding, find
from swr.report.scaling import Prediction, predict


class Analysis(NamedTuple):
    name: str
    evidence: Evidence
    headline: list[tuple[str, str]]  # figures, and what each is
    findings: list[Finding]
    predictions: list[Prediction]


def analyse(profile: Profile, name: str) -> Analysis:
    seen = Evidence(profile)
    return Analysis(name, seen, _headline(seen), find(seen), predict(profile, seen.states))


def _headline(seen: Evidence) -> list[tuple[str, str]]:
    frames, threads, processes = seen.profile.frames, len(seen.profile.threads), len(seen.api_threads)
    primitives = seen.totals.events["FEPrimitives"] / max(frames, 1)
    figures = [
        (frames, words.amount(frames), words.noun(frames, "frame")),
        (seen.frame_seconds, words.duration(seen.frame_seconds or 0), "a steady frame"),
        (primitives, words.amount(primitives), "primitives a frame" if frames else "primitives"),
        (threads, str(threads), words.noun(threads, "thread")),
        (processes > 1, str(processes), "processes"),
        (seen.run_cycles, seen.time(seen.run_cycles), "recorded"),
    ]
    return [(value, label) for is_known, value, label in figures if is_known]
