"""The profiles of a program's processes as one."""

from collections import Counter
from dataclasses import replace

from swr.profile.model import Profile


def merge(profiles: list[Profile]) -> Profile:
    """What cannot be added up, such as the knobs and the picture, is that of the one with most tile work."""
    busiest = max(profiles, key=lambda profile: sum(profile.tile_cycles.values()))
    tile_cycles: Counter[tuple[int, int]] = Counter()
    for profile in profiles:
        if (profile.frame_size, profile.tile_size) == (busiest.frame_size, busiest.tile_size):
            tile_cycles.update(profile.tile_cycles)
    return replace(
        busiest,
        threads=[thread for profile in profiles for thread in profile.threads],
        frames=sum(profile.frames for profile in profiles),
        frame_ends_ns=sorted(end_ns for profile in profiles for end_ns in profile.frame_ends_ns),
        tile_cycles=dict(tile_cycles),
    )
