"""Texture sampling one lookup at a time, in float64, from OpenGL's formulas.

An image is an array of RGBA indexed [layer or slice, y, x]. Sampler state is read by name.
"""

import itertools
import math
import operator

import numpy as np

COMPARISONS = {
    "NEVER": lambda a, b: False,
    "LESS": operator.lt,
    "EQUAL": operator.eq,
    "LEQUAL": operator.le,
    "GREATER": operator.gt,
    "NOTEQUAL": operator.ne,
    "GEQUAL": operator.ge,
    "ALWAYS": lambda a, b: True,
}

# For each face, the directions in which s and t grow, and its outward normal.
FACES = np.array(
    [
        [[0, 0, -1], [0, -1, 0], [1, 0, 0]],
        [[0, 0, 1], [0, -1, 0], [-1, 0, 0]],
        [[1, 0, 0], [0, 0, 1], [0, 1, 0]],
        [[1, 0, 0], [0, 0, -1], [0, -1, 0]],
        [[1, 0, 0], [0, -1, 0], [0, 0, 1]],
        [[-1, 0, 0], [0, -1, 0], [0, 0, -1]],
    ]
)


def face_of(direction):
    return int(np.argmax(FACES[:, 2] @ direction))


def on_face(face, direction):
    s, t, outward = FACES[face] @ direction
    return (np.array([s, t]) / outward + 1) / 2


def face_gradient(face, direction, change):
    """By central differences."""
    return (on_face(face, direction + 1e-6 * change) - on_face(face, direction - 1e-6 * change)) / 2e-6


def _texel_centre(face, x, y, size):
    return np.array([(2 * x + 1) / size - 1, (2 * y + 1) / size - 1, 1]) @ FACES[face]


def _nearest_on_cube(face, x, y, size):
    """The real texels that stand in for one that is off its face: one past an edge, three past a corner."""
    place = _texel_centre(face, x, y, size)
    rim = [at for at in itertools.product(range(6), range(size), range(size)) if {0, size - 1} & {*at[1:]}]
    rim.sort(key=lambda at: np.linalg.norm(_texel_centre(*at, size) - place))
    if 0 <= x < size or 0 <= y < size:
        return [next(at for at in rim if at[0] != face)]
    return [next(at for at in rim if at[0] == other) for other in range(6) if FACES[other, 2] @ place >= 1]


def _wrap(mode, index, size):
    """None stands for the border."""
    if mode == "REPEAT":
        return index % size
    if mode == "MIRROR_REPEAT":
        turns, rest = divmod(index, size)
        return size - 1 - rest if turns % 2 else rest
    if mode.endswith("EDGE"):
        return min(max(index, 0), size - 1)
    return index if 0 <= index < size else None


def _taps(mode, u, size, is_linear):
    """(index, weight) along one axis, before wrapping."""
    if mode.startswith("MIRROR_CLAMP"):
        u = abs(u)
    if mode.endswith("CLAMP"):
        u = min(max(u, 0), size)
    if not is_linear:
        return [(size - 1 if mode.endswith("CLAMP") and u == size else math.floor(u), 1)]
    index, fraction = divmod(u - 0.5, 1)
    return [(int(index), 1 - fraction), (int(index) + 1, fraction)]


class Lookup:
    """Everything about a lookup but its coordinates and its LOD."""

    def __init__(self, images, state, border, *, normalized, offset, layer=0, face=None, reference=None):
        self.images, self.state, self.border, self.normalized = images, state, border, normalized
        self.offset, self.layer, self.face, self.reference = offset, layer, face, reference
        self.is_seamless = face is not None and state.seamless_cube_map
        wraps = (state.wrap_s, state.wrap_t, state.wrap_r)
        self.modes = ["CLAMP"] * 2 if self.is_seamless else [wrap.name for wrap in wraps]

    def _size(self, level, axes):
        return np.array(self.images[level].shape[2::-1][:axes])

    def _compared(self, texel):
        if self.reference is None or self.state.compare_mode.name == "NONE":
            return texel
        return np.array([COMPARISONS[self.state.compare_func.name](self.reference, texel[0])] * 3 + [1.0])

    def _texel(self, level, position):
        image, size = self.images[level], self._size(level, len(position))
        wrapped = [_wrap(*each) for each in zip(self.modes, position, size)]
        if None not in wrapped:
            x, y, z = [*wrapped, 0, 0][:3]
            return self._compared(image[z + self.layer + (self.face or 0), y, x])
        if not self.is_seamless:
            return self._compared(self.border)
        stand_ins = _nearest_on_cube(self.face, *position, size[0])
        return np.mean([self._compared(image[self.layer + face, y, x]) for face, x, y in stand_ins], axis=0)

    def footprint(self, coordinates, level, is_linear):
        """(texel, weight), with the last axis changing fastest."""
        size = self._size(level, len(coordinates))
        texels = coordinates * (size if self.normalized else 1) + self.offset[: len(size)]
        corners = itertools.product(*(_taps(*each, is_linear) for each in zip(self.modes, texels, size)))
        return [(self._texel(level, [at for at, _ in c]), math.prod(w for _, w in c)) for c in corners]

    def detail(self, gradients):
        """The LOD, and the displacements of the anisotropic taps."""
        size = self._size(0, len(gradients[0])) if self.normalized else 1
        (short, _), (long, axis) = sorted(
            ((np.linalg.norm(g * size), g) for g in gradients), key=lambda p: p[0]
        )
        taps = max(1, min(math.ceil(long / max(short, 1) - 1 / 64), self.state.max_anisotropy))
        return math.log2(long / taps), [axis * (k / (taps + 1) - 0.5) for k in range(1, taps + 1)]

    def clamped(self, lod):
        return min(max(lod, self.state.min_lod), self.state.max_lod)

    def levels(self, lod):
        """(level, weight) for a clamped LOD."""
        last, mip_filter = len(self.images) - 1, self.state.min_mip_filter.name
        if lod <= 0 or mip_filter == "NONE":
            return [(0, 1)]
        if mip_filter == "NEAREST":
            return [(min(math.ceil(lod + 0.5) - 1, last), 1)]
        level, fraction = divmod(lod, 1)
        return [(last, 1)] if lod >= last else [(int(level), 1 - fraction), (int(level) + 1, fraction)]

    def sample(self, coordinates, lod):
        lod = self.clamped(lod)
        is_linear = (self.state.min_img_filter if lod > 0 else self.state.mag_img_filter).name == "LINEAR"
        return sum(
            share * weight * texel
            for level, share in self.levels(lod)
            for texel, weight in self.footprint(coordinates, level, is_linear)
        )
