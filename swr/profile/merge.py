"""Merges the profiles of a program's processes into one."""

from collections import Counter
from dataclasses import replace

from swr.profile.model import Profile


def merge(profiles: list[Profile]) -> Profile:
    """Add profiles up. The knobs, the picture and the like come from the one with the most tile work."""
    busiest = max(profiles, key=lambda profile: sum(profile.tile_cycles.values()))
    tile_cycles: Counter[tuple[int, int]] = Counter()
    for profile in profiles:
        if (profile.frame_size, profile.tile_size) == (busiest.frame_size, busiest.tile_size):
            tile_cycles.update(profile.tile_cycles)
    ends = sorted((end_ns, each.threads[0].process) for each in profiles for end_ns in each.frame_ends_ns)
    with_medians = [profile for profile in profiles if profile.median_cycles]
    median_cycles: Counter[str] = Counter()  # a mean over the processes, weighted by their frames
    for profile in with_medians:
        weight = profile.frames / sum(each.frames for each in with_medians)
        median_cycles.update({name: round(weight * cycles) for name, cycles in profile.median_cycles.items()})
    return replace(
        busiest,
        threads=[thread for profile in profiles for thread in profile.threads],
        frames=sum(profile.frames for profile in profiles),
        frame_ends_ns=[end_ns for end_ns, _ in ends],
        frame_processes=[process for _, process in ends],
        median_cycles=dict(median_cycles),
        tile_cycles=dict(tile_cycles),
    )
