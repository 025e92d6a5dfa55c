"""What a fragment shader reads: varyings, and the values that the rasterizer makes."""

from collections.abc import Callable, Sequence
from functools import partial

from swr.jit.formats import decode
from swr.jit.fragment.fragments import Fragments
from swr.jit.interpolation import Interpolator, Offset, sample_shift
from swr.jit.stage import BoundEnvironment
from swr.native.simd.arith import select
from swr.native.simd.value import Value, f32, i32, u32
from swr.state.formats import layout

_X, _Y, _Z, _W = range(4)


def _mean(values: list[Value]) -> Value:
    """The mean, taken pairwise so that it is exact if the values are all equal."""
    half = len(values) // 2
    return (_mean(values[:half]) + _mean(values[half:])) * 0.5 if half else values[0]


class FragmentInputs(BoundEnvironment):
    def __init__(self, fragments: Fragments, covered: Value) -> None:
        state = fragments.state
        super().__init__(state.stage, fragments.tile.draw)
        self.fragments, self.state, self.primitive = fragments, state, fragments.primitive
        self.covered = covered if state.multisamples else u32(covered != 0)
        if state.is_per_sample:
            self.primitive.move_by(sample_shift(fragments.pipeline, fragments.sample))
        elif state.interpolates_at("CENTROID"):
            self.primitive.find_centroid(state.samples)

    def input(self, register: int, channel: int, vertex: int | None) -> Value:
        return self._input(self.primitive, None, register, channel)

    def interpolated(self, opcode: str, place: Sequence[Value]) -> Callable[[int, int], Value]:
        primitive = self.fragments.new_interpolator()
        if opcode == "INTERP_OFFSET":
            primitive.move_by((place[_X], place[_Y]))
        elif opcode == "INTERP_SAMPLE":
            primitive.move_by(self._shift_of(place[_X]))
        elif self.state.multisamples:
            primitive.find_centroid(self.state.samples)
        return partial(self._input, primitive, "CENTROID")

    def _shift_of(self, sample: Value) -> Offset:
        """The offset of a sample from the pixel's centre, or zero if the target has no such sample."""
        exists = u32(sample) < self.state.samples
        x, y = sample_shift(self.fragments.pipeline, select(exists, sample, 0))
        return select(exists, x, 0.0), select(exists, y, 0.0)

    def samples_of(self, slot: int | None, index: Value | None = None) -> list[Value]:
        if slot is not None:
            return super().samples_of(slot, index)
        if not self.state.is_per_sample:
            return [u32(1)] if index is None else [f32(0.5)] * 2
        return [u32(self.state.samples)] if index is None else [each + 0.5 for each in self._shift_of(index)]

    def old_color(self, register: int) -> list[Value]:
        fragments, index = self.fragments, self.stage.program.outputs[register].semantic_index
        if (format := self.state.fetched_colors.get(index)) is None:
            return [f32(0.0)] * 4
        planes = (fragments.plane(index, plane, fragments.sample) for plane in range(layout(format).words))
        return decode(format, list(map(fragments.access.read, planes)))

    def _input(self, primitive: Interpolator, location: str | None, register: int, channel: int) -> Value:
        value = self._varying(primitive, location, register, channel)
        if register in self.state.linkage.sprites and self.state.linkage.is_round:
            return primitive.sprite_coordinate(channel)
        if register in self.state.linkage.sprites:
            return select(primitive.is_drawn_as(1), primitive.sprite_coordinate(channel), value)
        return value

    def _varying(self, primitive: Interpolator, location: str | None, register: int, channel: int) -> Value:
        """One channel of a fragment input. An input that the stage before does not write is (0, 0, 0, 1)."""
        varying = self.stage.program.inputs[register]
        for link in self.state.linkage.links:
            if link.register == register:
                return primitive.attribute(link, channel, location or varying.location)
        if varying.semantic in ("POSITION", "PRIM_ID"):
            return self.system_value(varying.semantic, channel)
        if varying.semantic == "FACE" and channel == _X:
            return select(self.fragments.is_front, 1.0, -1.0)
        return f32(float(channel == _W))

    def system_value(self, semantic: str, channel: int) -> Value:
        if semantic == "POSITION":
            return self._position(channel)
        if semantic == "BARYCENTRIC":
            return self.primitive.barycentric(channel)
        if semantic == "SAMPLEPOS":
            return self._within_pixel(channel) if channel < _Z else f32(0.0)
        if channel != _X:
            return u32(int(semantic == "FACE" and channel == _W))
        integers: dict[str, Callable[[], Value]] = {
            "FACE": lambda: -i32(self.fragments.is_front),
            "PRIM_ID": lambda: self.primitive.row("primitive_id"),
            "SAMPLEID": lambda: u32(self.fragments.sample),
            "SAMPLEMASK": lambda: self.covered,
        }
        return integers[semantic]()

    def _within_pixel(self, axis: int) -> Value:
        if not self.state.is_per_sample:
            return f32(0.5)
        return sample_shift(self.fragments.pipeline, self.fragments.sample)[axis] + 0.5

    def _depth(self) -> Value:
        if self.state.is_per_sample or not self.state.multisamples:
            return self.fragments.depth(self.fragments.sample)
        # Each standard pattern of samples is balanced on the pixel's centre. Others move this with them.
        return _mean([self.fragments.depth(sample) for sample in range(self.state.samples)])

    def _position(self, channel: int) -> Value:
        if channel >= _Z:
            return self._depth() if channel == _Z else self.primitive.inverse_w()
        properties = self.stage.program.properties
        place = f32(self.fragments.pixel[channel]) + self._within_pixel(channel)
        if channel == _Y and properties.get("FS_COORD_ORIGIN") == "LOWER_LEFT":
            place = self.fragments.pipeline.height - place
        return place - 0.5 if properties.get("FS_COORD_PIXEL_CENTER") == "INTEGER" else place
