"""Made-up profiles. A cycle is a nanosecond, and a thread's buckets follow from its spans."""

from collections import Counter
from itertools import count

from swr.profile.model import Node, Profile, Span, Thread
from swr.report.trees import merged

MS = 1_000_000


def _nodes(spans):
    """`spans` are in the order in which they begin."""
    nodes, enclosing = [], []
    for span in spans:
        while enclosing and enclosing[-1][0].end_ns <= span.start_ns:
            enclosing.pop()
        node = Node(span.name, span.end_ns - span.start_ns, 1)
        (enclosing[-1][1].children if enclosing else nodes).append(node)
        enclosing.append((span, node))
    return merged(nodes)


def thread(role, spans, process=1):
    ordered = sorted(spans, key=lambda span: (span.start_ns, -span.end_ns))
    return Thread(
        role, _nodes(ordered), process, 0, sorted(spans, key=lambda span: (span.end_ns, -span.start_ns))
    )


def add_inside(profile, parent, *nodes):
    """Give children to the first bucket of that name."""

    def walk(nodes):
        for node in nodes:
            yield node
            yield from walk(node.children)

    every = (node for thread in profile.threads for node in walk(thread.buckets))
    next(node for node in every if node.name == parent).children += nodes
    return profile


class Script:
    """What a program does while one thread does all the work: the API thread, or with `worker` that one."""

    def __init__(self, worker=False):
        self.now, self.api, self.frame_ends, self.tile_ns = 0, [], [], Counter()
        self.worker = [] if worker else None
        self.jobs, self.after, self.unswept, self.sweeps = 0, 0, [], count()

    def _pass(self, spans, name, ns, *numbers):
        spans.append(Span(name, self.now, self.now + ns, *numbers))
        self.now += ns

    def call(self, name, ns):
        self._pass(self.api, name, ns)
        return self

    def think(self, ns):
        self.now += ns
        return self

    def barrier(self):
        self.after = self.jobs
        return self

    def draw(self, *claims):
        """Each claim is its items, its nanoseconds, and perhaps how often it outgrows a segment."""
        self._pass(self.api, "APIDrawWakeAllThreads", 1, 0, self.jobs, self.after, sum(c[0] for c in claims))
        self.unswept.append((self.jobs, claims))
        self.jobs += 1
        return self

    def finish(self, *tile_ns, opening_ns=0, wait="APIWaitForIdle"):
        start, spans = self.now, self.api if self.worker is None else self.worker
        for job, claims in self.unswept:
            first = 0
            for items, ns, *outgrown in claims:
                spans += [
                    Span("FEWaitForBins", self.now + 2 * n + 1, self.now + 2 * n + 2)
                    for n in range(sum(outgrown))
                ]
                self._pass(spans, "FEProcessDraw", ns, 0, job, first, items)
                first += items
        sweep, self.unswept = next(self.sweeps), []
        self._pass(spans, "WorkerOpenSweep", opening_ns or 1, 0, sweep, self.jobs - 1, len(tile_ns))
        for index, ns in enumerate(tile_ns):
            self._pass(spans, "WorkerWorkOnFifoBE", ns, 0, sweep, index % 8, index // 8)
            self.tile_ns[index % 8, index // 8] += ns
        self.now += 1
        self.api.append(Span(wait, start, self.now, 0, self.jobs))
        return self

    def end_frame(self):
        self.frame_ends.append(self.now)
        return self

    def profile(self, **knobs):
        threads = [thread("API", self.api)] + ([] if self.worker is None else [thread("WORKER", self.worker)])
        threads[0].buckets.append(Node("APICaller", self.now - sum(n.cycles for n in threads[0].buckets), 1))
        knobs = {f"KNOB_{name}": value for name, value in knobs.items()}
        tiles = dict(self.tile_ns)
        return Profile(
            threads, len(self.frame_ends), self.frame_ends, 1e9, knobs, "A CPU", 64, tiles, (512, 256)
        )


def frames(each_frame, count=4, first=lambda script: None, worker=False, **knobs):
    script = Script(worker)
    first(script)
    for _ in range(count):
        each_frame(script)
        script.end_frame()
    return script.profile(**knobs)


def one_stall(stall_ms=500, count=9, where="tile"):
    """Balanced frames, and a stall in the middle one: in tile 3,0, in the claim or in the program itself."""
    script = Script()
    for frame in range(count):
        extra = Counter({where: stall_ms * MS * (frame == count // 2)})
        script.think(extra["program"]).draw((1_000_000, 10 * MS + extra["claim"]))
        script.finish(*[MS // 4] * 3, MS // 4 + extra["tile"], *[MS // 4] * 28).end_frame()
    return script.profile()


def waiting_for_bins(wait_ms):
    """Four frames of one claim of 5 ms, which 2 ms in waits for bins, idly, for that long."""
    spans, length = [], (6 + wait_ms) * MS
    for frame in range(4):
        start, resumed = frame * length, frame * length + (2 + wait_ms) * MS
        spans += [
            Span("FEProcessDraw", start, resumed + 3 * MS, 0, frame, 0, 900),
            Span("FEWaitForBins", start + 2 * MS, resumed),
            Span("WorkerWaitForThreadEvent", start + 2 * MS + 1, resumed - 1),
            Span("WorkerWorkOnFifoBE", resumed + 3 * MS, resumed + 4 * MS),
        ]
    return Profile([thread("API", spans)], 4, [length * (frame + 1) for frame in range(4)], 1e9)


def balanced(script):
    """10 ms of front end and 8 ms of tiles."""
    script.draw((1_000_000, 10 * MS)).finish(*[MS // 4] * 32)
