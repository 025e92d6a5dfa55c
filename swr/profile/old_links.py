"""Infers the links of a timeline that was recorded without any, by a release whose sweeps did not overlap."""

from dataclasses import replace

from swr.profile.model import LINKS, ClaimLinks, OpeningLinks, Span, Thread, TurnLinks

_ORDERS_A_CLAIM = 1 << 24  # more than it can have segments


def _ring_links(spans: list[Span], chunk: int) -> dict[Span, object]:
    """A sweep had the claims that had ended in a row when it opened, and a tile belonged to the latest."""
    claims = sorted((span for span in spans if LINKS[span.name] is ClaimLinks), key=lambda span: span.numbers)
    last_of_job = {claim.a: claim for claim in claims}
    links: dict[Span, object] = {
        claim: ClaimLinks(
            rank * _ORDERS_A_CLAIM,
            claim.a + 1 if last_of_job[claim.a] is claim else 0,
            awaits_tiles=0,
            chunk=chunk if claim.name == "FEProcessDraw" else max(claim.c, 1),
        )
        for rank, claim in enumerate(claims, 1)
    }
    swept, oldest, horizon, bins = 0, 0, 0, dict[tuple[int, int], int]()
    for span in sorted(spans, key=lambda span: span.start_ns):
        if LINKS[span.name] is OpeningLinks:
            oldest = (swept + 1) * _ORDERS_A_CLAIM
            while swept < len(claims) and claims[swept].end_ns <= span.start_ns and claims[swept].a <= span.b:
                swept += 1
            horizon = max(
                (swept + 1) * _ORDERS_A_CLAIM - 1, oldest
            )  # the second, if a claim held its segment
            links[span] = OpeningLinks(horizon)
        elif LINKS[span.name] is TurnLinks:
            links[span] = TurnLinks(horizon, oldest, bins.setdefault((span.b, span.c), len(bins)), owner=0)
    return links


def with_links(threads: list[Thread], chunk: int) -> list[Thread]:
    """Return the threads of one process, with inferred links if they have none."""
    spans = [span for thread in threads for span in thread.spans if span.name in LINKS]
    if any(span.links for span in spans):
        return threads
    links: dict[Span, object] = {}
    for ring in {span.ring for span in spans}:
        links |= _ring_links([span for span in spans if span.ring == ring], chunk)
    return [
        replace(thread, spans=[span._replace(links=links.get(span)) for span in thread.spans])
        for thread in threads
    ]
