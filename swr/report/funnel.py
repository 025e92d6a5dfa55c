"""The funnel: how much is left after each stage, from submitted primitives to shaded pixels."""

from typing import NamedTuple

from swr.report.trees import Totals


class Step(NamedTuple):
    label: str
    size: int
    unit: str


def funnel(totals: Totals) -> list[Step]:
    """List the funnel's steps. OpenSWR does not count submitted primitives, so its profiles have fewer."""
    events = totals.events
    between_samples, by_facing = events["FECullBetweenCenters"], events["FECullZeroAreaAndBackface"]
    if not events["FEPrimitives"]:
        steps = [
            Step("Culled between samples", between_samples, "primitives"),
            Step("Culled by area or facing", by_facing, "primitives"),
            Step("Rasterized, once for each tile", events["BERasterizeTriangle"], "primitives"),
            Step("Shaded", events["BEPixelShader"], "vectors of pixels"),
        ]
        return [step for step in steps if step.size]
    inside = events["FEInsidePlanes"]
    by_groups = Step("Not culled with their group", assembled(totals), "primitives")
    return [
        Step("Submitted", events["FEPrimitives"], "primitives"),
        *([by_groups] if events["FEJudgeGroups"] else []),
        Step("Inside the view", inside, "primitives"),
        Step("With a sample in their bounds", max(inside - between_samples, 0), "primitives"),
        Step("Not culled by area or facing", max(inside - between_samples - by_facing, 0), "primitives"),
        Step("Too large for a lane, or drawn forward", _set_up_primitives(totals), "primitives"),
        Step("Fragments of small primitives", events["BEFragments"], "fragments"),
        Step("Shaded", events["BEShadedPixels"], "pixels"),
    ]


def assembled(totals: Totals) -> int:
    """Count the primitives whose vertices were read, which are those whose cull group was not culled."""
    return max(totals.events["FEPrimitives"] - totals.events["FECullGroups"], 0)


def _set_up_primitives(totals: Totals) -> int:
    return sum(totals.events[f"FEBin{kind}"] for kind in ("Points", "Lines", "Triangles"))
