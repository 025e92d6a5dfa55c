"""Geometry shaders that only decorate: each passes its triangle on where it lies, with other attributes.

VTK draws edges so. The front end needs nothing of such a shader, so it runs at attribute set-up, for the
triangles that are visible.
"""

from swr.jit import shader
from swr.jit.geometry import GeometryInputs
from swr.jit.stage import Outputs, Stage
from swr.native.records.jobs import Draw
from swr.native.simd import flow
from swr.native.simd.lanes import any_lane
from swr.native.simd.memory import Pointer, load, stack
from swr.native.simd.value import Value, boolean, broadcast, f32, i64, lane_count, u32
from swr.tgsi.symbolic import Input, Terms
from swr.tgsi.vocabulary import XYZW

_CORNERS = 3
_FOR_THE_FRONT_END = {"CLIPDIST", "CLIPVERTEX", "LAYER", "VIEWPORT_INDEX", "BULGE"}


def only_decorates(stage: Stage, before: Stage) -> bool:
    """Whether a geometry shader always emits just the triangle that it is given."""
    program, properties = stage.program, stage.program.properties
    semantics = {each.semantic for owner in (stage, before) for each in owner.program.outputs.values()}
    is_plain = (
        (properties["GS_INPUT_PRIMITIVE"], properties["GS_OUTPUT_PRIMITIVE"])
        == ("TRIANGLES", "TRIANGLE_STRIP")
        and int(properties.get("GS_MAX_OUTPUT_VERTICES", _CORNERS)) >= _CORNERS
        and int(properties.get("GS_INVOCATIONS", 1)) <= 1
        and program.streams == {0}
        and program.is_repeatable
        and not (semantics & _FOR_THE_FRONT_END or before.has("VS_WINDOW_SPACE_POSITION"))
    )
    inputs: dict[int | None, int] = {output: register for register, output in stage.fed_by(before).items()}
    taken, given = inputs.get(before.output("POSITION")), stage.output("POSITION")
    if not is_plain or taken is None or given is None:
        return False
    emitted = Terms(program).emitted
    positions = [each and [each.get(("OUT", given, channel)) for channel in XYZW] for each in emitted]
    wanted = [[Input(taken, channel, corner) for channel in XYZW] for corner in range(_CORNERS)]
    return positions in (wanted, [*wanted, {}])


class _Keeping(GeometryInputs):
    """Keeps what is emitted. All lanes emit together; a spare last place takes an EMIT that none reaches."""

    def start(self) -> None:
        self._rows = [(register, channel) for register in self.stage.program.outputs for channel in XYZW]
        self._kept, self._count = (
            stack(f32, lane_count() * len(self._rows) * (_CORNERS + 1)),
            flow.Variable(i64(0)),
        )

    def _place(self, corner: Value | int, register: int, channel: int) -> Pointer:
        return self._kept + (corner * len(self._rows) + self._rows.index((register, channel))) * lane_count()

    def emit_vertex(self, outputs: Outputs, mask: Value, stream: int) -> None:
        for register, channels in self.stage.clamped(outputs).items():
            for channel, value in enumerate(channels):
                self._place(self._count.value, register, channel)[0] = value
        self._count.value += i64(any_lane(mask))

    def end_primitive(self, mask: Value, stream: int) -> None:
        pass

    def vertex(self, corner: int) -> Outputs:
        registers = self.stage.program.outputs
        return {each: [load(self._place(corner, each, channel)) for channel in XYZW] for each in registers}


def decorated(stage: Stage, before: Stage, draw: Draw, corners: list[Outputs], id: Value) -> list[Outputs]:
    """The outputs of such a shader at each corner of a vector of triangles."""
    environment = _Keeping(stage, before, draw, corners, {"PRIM_ID": id, "INVOCATIONID": u32(0)})
    environment.start()
    shader.run(stage.program, environment, broadcast(boolean, True))
    return [environment.vertex(corner) for corner in range(_CORNERS)]
