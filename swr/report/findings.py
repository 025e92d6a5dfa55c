"""The rules that find bottlenecks. Each is a function that may return a finding, with evidence and advice.

Text between backticks is code. Shares may overlap: a hot tile's time is also some shader's.
"""

from collections.abc import Callable
from statistics import median
from typing import NamedTuple

from swr.knobs import Knobs
from swr.native.records.targets import STRIPS
from swr.report.activities import WORK, Activity, activity_of
from swr.report.funnel import assembled
from swr.report.measurements import Measurements
from swr.report.words import amount, noun
from swr.state.buckets import BUCKETS

NOTABLE, LARGE = 0.1, 0.25  # shares of the frame

# A shader is heavy from these costs, which are several times those of a lit and textured surface.
HEAVY_VERTEX_CYCLES, HEAVY_SETUP_CYCLES, HEAVY_PIXEL_CYCLES = 50, 150, 50

_OPENSWR_LANES = 8  # OpenSWR counts no vertices or pixels, only a shader's runs on this many
_BEST_VERTICES_A_TRIANGLE = 0.5  # of a closed mesh
_MANY_DRAWS, _FEW_PRIMITIVES = 200, 256
_MANY_TRIANGLES, _FEW_PIXELS = 10_000, 64
_MUCH_OVERDRAW, _HOT_RATIO = 4, 5
_LONGEST_RING = 1 << 16  # the largest value of KNOB_MAX_DRAWS_IN_FLIGHT


class Finding(NamedTuple):
    title: str
    share: float | None
    evidence: str
    advice: list[str]
    whole: str = "frame"  # what the share is of


def _try(knob: str, value: int, now: int) -> str:
    return f"try `{knob}={value}` (now {now})"


def _smaller_chunks(seen: Measurements, condition: str) -> list[str]:
    """Advice to cut draws into smaller chunks, unless they are as small as can be."""
    if seen.knob("KNOB_DISABLE_SPLIT_DRAW"):
        return [f"{condition}, {_try('KNOB_DISABLE_SPLIT_DRAW', 0, 1)}."]
    now = seen.knob("KNOB_MAX_PRIMS_PER_DRAW")
    value = min(max(now // 4, 1), Knobs.MAX_PRIMS_PER_DRAW)
    return [f"{condition}, {_try('KNOB_MAX_PRIMS_PER_DRAW', value, now)}."] if value < now else []


def heavy_vertex_shader(seen: Measurements) -> Finding | None:
    cycles, events = seen.steady_cycles("FEVertexShader"), seen.totals.events
    vertices = events["FEVertices"] or _OPENSWR_LANES * events["FEVertexShader"]
    setup = seen.steady_cycles("BESetup") if events["BEShadedPixels"] else 0  # in OpenSWR it has no shader
    each_vertex = cycles / max(vertices, 1)
    each_pixel = setup / max(events["BEShadedPixels"], 1)
    is_heavy = each_vertex >= HEAVY_VERTEX_CYCLES or each_pixel >= HEAVY_SETUP_CYCLES
    if not is_heavy or (share := seen.share_of(cycles + setup)) < NOTABLE:
        return None
    evidence = f"`FEVertexShader` takes {amount(each_vertex)} cycles for each of "
    evidence += f"{seen.each_frame(vertices, 'vertices')}."
    if setup:
        evidence += (
            " `BESetup`, which runs the whole shader for the primitives that are shaded, takes"
            f" {amount(each_pixel)} cycles a pixel."
        )
    advice = [
        "Compute whatever is the same for every vertex once, and pass it as a constant.",
        "Compute whatever does not change between frames once, and store it in the vertex buffer.",
        "Shorten the path to `POSITION` first: it runs for every vertex, and the rest only for visible ones.",
    ]
    return Finding("The vertex shader is heavy", share, evidence, advice)


def _shaded_pixels(seen: Measurements) -> int:
    return seen.totals.events["BEShadedPixels"] or _OPENSWR_LANES * seen.totals.events["BEPixelShader"]


def heavy_fragment_shader(seen: Measurements) -> Finding | None:
    cycles, pixels = seen.steady_cycles("BEPixelShader"), _shaded_pixels(seen)
    if cycles < HEAVY_PIXEL_CYCLES * max(pixels, 1) or (share := seen.share_of(cycles)) < NOTABLE:
        return None
    evidence = f"`BEPixelShader` takes {amount(cycles / max(pixels, 1))} cycles for each of "
    evidence += f"{seen.each_frame(pixels, 'pixels')}."
    advice = [
        "Shorten its loops, and move what varies smoothly into the vertex shader or a small texture.",
        "Keep branches coherent: where neighbouring pixels disagree, both sides run.",
        "Draw a smaller picture. This cost grows with the pixels, not with the triangles.",
    ]
    return Finding("The fragment shader is heavy", share, evidence, advice)


def overdraw(seen: Measurements) -> Finding | None:
    if not (seen.profile.frame_size and seen.profile.frames):
        return None
    width, height = seen.frame_size
    layers = _shaded_pixels(seen) / (seen.profile.frames * width * height)
    share = seen.share_of(seen.steady_cycles("BEPixelShader")) * (1 - 1 / max(layers, 1))
    if layers < _MUCH_OVERDRAW or share < LARGE:
        return None
    evidence = f"Each frame shades {amount(layers)} times as many pixels as its {width} x {height}."
    advice = [
        "Draw opaque things without blending, discarding or stencil. They are then shaded once a pixel.",
        "Draw them before the transparent ones, so that the depth test drops what they hide.",
    ]
    return Finding("Pixels are shaded many times over", share, evidence, advice)


def hot_tile(seen: Measurements) -> Finding | None:
    """Find a tile that takes much of the back end. Few threads can work on it, so it delays the frame."""
    tiles, size = seen.budget.tiles, seen.profile.tile_size
    if len(tiles) < 2 or not tiles.total():
        return None
    ((column, row), hottest), *others = tiles.most_common()
    typical = median(time for _, time in others)
    share, of_back_end = seen.budget.of_wall(hottest), hottest / tiles.total()
    if hottest < _HOT_RATIO * typical or of_back_end < 2 * NOTABLE or share < NOTABLE / 2:
        return None
    evidence = (
        f"Tile {column},{row} (the {size} x {size} pixels from x = {column * size}, y = {row * size}) takes"
        f" {of_back_end:.0%} of the back end's time, among {amount(len(tiles))} tiles. At most {STRIPS}"
        " threads can share a tile, so many cores will not shorten it."
    )
    advice = [
        "Spread the geometry over more of the picture: move closer, or use `Camera.fit`.",
        "Look for a stray vertex or object far from the rest, which makes a fitted model tiny.",
        "Draw fewer primitives for what is that small on screen.",
    ]
    return Finding("One hot tile holds up the frame", share, evidence, advice)


def _recurring_transfers(seen: Measurements, bucket: str) -> Finding:
    of_api_thread = seen.budget.of_wall(seen.budget.api_calls[bucket])
    evidence = f"`{bucket}` takes {of_api_thread:.0%} of the API thread's time in the steady state."
    if bucket == "APICompile":
        advice = ["Keep shaders and state objects, and pass what changes as constants instead of as text."]
        return Finding("Code is compiled in every frame", seen.budget.api_share, evidence, advice)
    advice = [
        "Keep objects and buffers between frames. `obj.replace(...)` shares the arrays that do not change.",
        "Move an object with its `transform`, and read back only the outputs that you need.",
    ]
    return Finding("Data is uploaded or copied in every frame", seen.budget.api_share, evidence, advice)


def api_thread(seen: Measurements) -> Finding | None:
    """Find a frame that is bound by the API thread, and name the cause, such as tiny draws or uploads."""
    budget, events = seen.budget, seen.totals.events
    if budget.api_share < LARGE or not budget.api_calls:
        return None
    busy = f"The API thread spends {budget.of_wall(budget.api_calls.total()):.0%} of its time on work that"
    busy += " no other thread can take over"
    if seen.workers:
        busy += f", and {budget.of_all_threads(budget.waiting_for_api):.0%} of all thread time is workers"
        busy += " waiting for it"

    calls = events["APIDraw"] + events["APIDrawIndexed"]
    primitives_each = events["FEPrimitives"] / (events["APIDraws"] or calls or 1)
    ((largest, _),) = budget.api_calls.most_common(1)
    if calls >= _MANY_DRAWS * max(seen.profile.frames, 1) and primitives_each < _FEW_PRIMITIVES:
        sizes = f", of {amount(primitives_each)} {noun(primitives_each, 'primitive')} each"
        evidence = (
            f"There are {seen.each_frame(calls, 'draw calls')}{sizes if primitives_each else ''}. {busy}."
        )
        advice = [
            "Merge small draws that share their state into one, or draw copies as instances.",
            "Record draws that repeat with `context.record_draws()`, and submit them with one `draw_list`.",
        ]
        return Finding(
            "Many tiny draws leave the frame bound by the API thread", budget.api_share, evidence, advice
        )
    if largest in ("APICompile", "APIUpload", "APICluster", "APITransfer"):
        return _recurring_transfers(seen, largest)
    if largest == "APIRecordScene":
        evidence = (
            f"{busy}. The largest part is `{largest}`, with {seen.each_frame(events['APIDraws'], 'objects')}."
        )
        advice = [
            "Draw copies of one mesh as a single object with `instances=`, and move them by replacing that.",
            "Merge objects that move together, and keep the same objects while only the camera moves.",
        ]
        return Finding("The scene is recorded anew in every frame", budget.api_share, evidence, advice)

    is_outside = largest == "APICaller"
    where = "the program's own code, between its calls to the driver" if is_outside else f"`{largest}`"
    evidence = f"{busy}. The largest part is {where}."
    if not seen.states and is_outside:
        evidence += " Without a timeline, that includes the program's start and end."
    advice = [
        "Profile the program itself, for example with `python -m cProfile`."
        if is_outside
        else "Make fewer calls: keep state objects, and group draws by state.",
        "Load and save files on another thread, or give each of several processes its own frames.",
    ]
    return Finding("The frame is bound by the API thread", budget.api_share, evidence, advice)


def workers_starved(seen: Measurements) -> Finding | None:
    if not seen.workers or (share := seen.budget.starved_share) < LARGE:
        return None
    events = seen.totals.events
    is_preempted = seen.profile.preempted_share >= NOTABLE
    cause = f"the work is in too few pieces for {len(seen.profile.threads)} threads"
    evidence = f"{share:.0%} of all thread time is spent idle while the API thread is waiting too, because "
    evidence += "threads that hold work lose their cores." if is_preempted else f"{cause}."
    if sweeps := events["WorkerOpenSweep"]:
        evidence += (
            f" There are {seen.each_frame(events['FEProcessDraw'], 'claims of chunks')}, and a sweep has"
            f" {amount(events['WorkerWorkOnFifoBE'] / sweeps)} tiles on average."
        )
    half = seen.workers // max(len(seen.api_threads), 1) // 2
    fewer = f"KNOB_MAX_WORKER_THREADS={half}" if half else "KNOB_SINGLE_THREADED=1"
    advice = [
        *_smaller_chunks(seen, "If draws have few, costly primitives"),
        "Read back, wait for queries and change the framebuffer less often: each drains the pipeline.",
        f"If other programs share these cores, try fewer workers: `{fewer}`.",
    ]
    return Finding("Workers are starved", share, evidence, advice[::-1] if is_preempted else advice)


def ring_full(seen: Measurements) -> Finding | None:
    budget = seen.budget
    if (waiting := budget.of_wall(budget.ring_full)) < LARGE:
        return None
    share = budget.of_all_threads(budget.waiting_for_ring)
    evidence = (
        f"The API thread spends {waiting:.0%} of its time in `APIGetDrawContext`, waiting for a free slot."
        f" The idling that goes with it is {share:.0%} of all thread time."
    )
    now = seen.knob("KNOB_MAX_DRAWS_IN_FLIGHT")
    value = min(max(4 * now, Knobs.MAX_DRAWS_IN_FLIGHT), _LONGEST_RING)
    longer = f"{_try('KNOB_MAX_DRAWS_IN_FLIGHT', value, now)}, or " if value > now else ""
    advice = [
        f"If workers are idle meanwhile, {longer}merge draws.",
        "If they are busy, they are the limit and a longer ring will not help. Give them more cores.",
    ]
    return Finding("The ring is full", share, evidence, advice)


def window_full(seen: Measurements) -> Finding | None:
    if (share := seen.budget.of_all_threads(seen.budget.buckets["FEWaitForBins"])) < NOTABLE:
        return None
    evidence = (
        f"Claims outgrow their segments {seen.each_frame(seen.totals.events['FEWaitForBins'], 'times')},"
        " and threads idle in `FEWaitForBins` until a sweep frees one."
    )
    default = Knobs().bin_segments(len(seen.profile.threads) // max(len(seen.api_threads), 1))
    now = seen.profile.bin_segments or seen.knob("KNOB_BIN_SEGMENTS") or default
    advice = [
        f"For a larger window, {_try('KNOB_BIN_SEGMENTS', max(4 * now, default), now)}. A segment takes about"
        " 0.5 MB.",
        *_smaller_chunks(seen, "If a single chunk fills several segments"),
    ]
    return Finding("The window of bins is full", share, evidence, advice)


def poor_vertex_reuse(seen: Measurements) -> Finding | None:
    """Find meshes that shade too many vertices for each triangle. Points and lines are not judged."""
    cycles, events = seen.steady_cycles("FEVertexShader"), seen.totals.events
    each = events["FEVertices"] / (assembled(seen.totals) or 1)
    if each < 2 or events["FEClipPoints"] + events["FEClipLines"] > events["FEClipTriangles"]:
        return None
    if (share := seen.share_of(cycles) * (1 - _BEST_VERTICES_A_TRIANGLE / each)) < LARGE:
        return None
    evidence = f"{amount(each)} vertices are shaded for each triangle. A well-ordered closed mesh needs"
    evidence += f" {_BEST_VERTICES_A_TRIANGLE}."
    advice = [
        "Weld equal vertices and draw with indices. STL files, for one, repeat every corner.",
        "Order faces so that neighbours follow one another, and number vertices as the faces first use them.",
    ]
    return Finding("Vertex reuse is poor", share, evidence, advice)


def forward_shading(seen: Measurements) -> Finding | None:
    """Find many small triangles drawn forward, which shows as shading inside the rasterizer's bucket."""
    totals = seen.totals
    binned, pixels = totals.events["FEBinTriangles"], totals.events["BEShadedPixels"]
    is_forward = totals.inside["BERasterizeTriangle", "BEPixelBackend"] > totals.cycles["BEPixelBackend"] / 2
    is_heavy = binned >= _MANY_TRIANGLES * max(seen.profile.frames, 1) and 0 < pixels < _FEW_PIXELS * binned
    per_primitive = ("FEBinTriangles", "BERasterizeTriangle", "BEPixelBackend", "BESetup")
    share = seen.share_of(seen.steady_cycles(*per_primitive))
    if not (is_forward and is_heavy) or share < LARGE:
        return None
    evidence = (
        f"{seen.each_frame(binned, 'triangles')} are set up, binned and rasterized one by one, to shade"
        f" {amount(pixels / binned)} pixels each. Deferred draws take small triangles a vector at a time."
    )
    advice = [
        "Draw opaque geometry without blending, discarding, alpha test, stencil or a geometry shader.",
        "For translucency, use `BlendState(order_independent=True)`, which is deferred too.",
        "Put the parts that do need those in draws of their own, after the rest.",
    ]
    return Finding("Heavy geometry is shaded forward, not deferred", share, evidence, advice)


RULES: tuple[Callable[[Measurements], Finding | None], ...] = (
    hot_tile,
    heavy_vertex_shader,
    heavy_fragment_shader,
    api_thread,
    workers_starved,
    ring_full,
    window_full,
    poor_vertex_reuse,
    forward_shading,
    overdraw,
)

_ONE_OFFS = {
    "APICompile": (
        "Compiling takes much of the run",
        [
            "Keep the code cache between runs, in a folder that lasts: try `SWR_CACHE_DIR=~/swr-cache`.",
            "Draw more frames in each process: code is compiled or loaded once for each kind of draw.",
        ],
    ),
    "APIUpload": (
        "Uploading takes much of the run",
        ["Make each object once and draw all its views from it. Float32 vertices are the quickest to copy."],
    ),
    "APICluster": (
        "Grouping large meshes takes much of the run",
        ["It pays off in later frames, so keep each mesh and draw all its views in one process."],
    ),
}


def _one_offs(seen: Measurements) -> list[Finding]:
    findings = []
    for bucket, (title, advice) in _ONE_OFFS.items():
        cycles = seen.totals.own[bucket]
        if (share := cycles / (seen.run_cycles or 1)) >= LARGE and not seen.budget.api_calls[bucket]:
            evidence = (
                f"`{bucket}` takes {seen.time(cycles)} of the API thread's {seen.time(seen.run_cycles)}."
                " It is paid once, and is left out of the shares of the frame."
            )
            findings.append(Finding(title, share, evidence, advice, "run"))
    return findings


def _nothing_stands_out(seen: Measurements) -> Finding:
    costs = seen.typical_frame() if seen.steady_frames else seen.totals.own
    work = {name: cycles for name, cycles in costs.items() if activity_of(name) in WORK and cycles}
    if not work:
        advice = ["Try `KNOB_BUCKETS_START_FRAME=0`, `KNOB_ENABLE_TOSS_POINTS=0` and `KNOB_TOSS_DRAW=0`."]
        return Finding("Nothing was drawn", None, "No thread spent any time in the pipeline.", advice)
    name, budget = max(work, key=work.__getitem__), seen.budget
    share = (1 - budget.api_share) * work[name] / sum(work.values())
    meaning = f" ({BUCKETS[name].meaning})" if name in BUCKETS else ""
    evidence = (
        f"Threads are busy {1 - budget.of_all_threads(budget.activities[Activity.WAITING]):.0%} of the time."
        f" The largest stage, at {share:.0%} of the frame, is `{name}`{meaning}."
    )
    advice = ["To go faster, use more cores, or draw fewer primitives, pixels or samples."]
    return Finding("Nothing stands out in the steady state", None, evidence, advice)


def find(seen: Measurements) -> list[Finding]:
    """List the steady state's findings by their share, and then the costs that are paid only once."""

    def ranked(findings: list[Finding]) -> list[Finding]:
        return sorted(findings, key=lambda finding: -(finding.share or 0))

    has_work = seen.totals.spent_on(*WORK) > 0
    steady = ranked([finding for rule in RULES if has_work and (finding := rule(seen))])
    one_offs = ranked(_one_offs(seen))
    return [*steady, *one_offs] if steady else [*one_offs, _nothing_stands_out(seen)]
