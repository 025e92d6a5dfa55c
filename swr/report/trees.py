"""Sums over trees of buckets."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator

from swr.profile.model import Node, Thread
from swr.report.activities import WORK, Activity, activity_of, is_part_of_wait


def own_cycles(node: Node) -> int:
    return max(node.cycles - sum(child.cycles for child in node.children), 0)


def merged(nodes: Iterable[Node]) -> list[Node]:
    """Merge trees of buckets by adding up the siblings that have the same name, at every depth."""
    by_name = defaultdict(list)
    for node in nodes:
        by_name[node.name].append(node)
    return [
        Node(
            name,
            sum(node.cycles for node in alike),
            sum(node.events for node in alike),
            merged(child for node in alike for child in node.children),
        )
        for name, alike in by_name.items()
    ]


def work_in(nodes: Iterable[Node]) -> Iterator[Node]:
    """Yield the outermost buckets of pipeline work, including those under the API thread's waits."""
    for node in nodes:
        yield from [node] if activity_of(node.name) in WORK else work_in(node.children)


class Totals:
    """Each bucket's sums over some threads, wherever it lies in their trees."""

    def __init__(self, threads: Iterable[Thread]) -> None:
        self.cycles: Counter[str] = Counter()
        self.own: Counter[str] = Counter()  # cycles outside its children
        self.events: Counter[str] = Counter()
        self.inside: Counter[tuple[str, str]] = Counter()  # cycles, by (ancestor, bucket)
        for thread in threads:
            self._add(thread.buckets, frozenset(), "")

    def _add(self, nodes: list[Node], above: frozenset[str], parent: str) -> None:
        for node in nodes:
            self.own[parent if is_part_of_wait(node.name, parent) else node.name] += own_cycles(node)
            self.events[node.name] += node.events
            if node.name not in above:
                self.cycles[node.name] += node.cycles
                self.inside.update({(outer, node.name): node.cycles for outer in above})
            self._add(node.children, above | {node.name}, node.name)

    def spent_on(self, *activities: Activity) -> int:
        return sum(cycles for name, cycles in self.own.items() if activity_of(name) in activities)
