"""The lightings, as shader functions. Directions are of unit length, in view space."""

from swr.shader import Vec, clamp, dot, maximum, sqrt

_KEY, _KEY_COLOR = (-0.55, 0.58, 0.601), (0.80, 0.76, 0.69)
_FILL, _FILL_COLOR = (0.80, -0.20, 0.566), (0.11, 0.13, 0.18)
_HALFWAY = (-0.307, 0.324, 0.895)  # between the key light and the eye
_NO_HIGHLIGHT = 0.5  # the power of anything less could be subnormal, which is slow
_RIM = 0.3  # how squarely a surface must face the eye for its two sides to be told apart


def _kit(color: Vec, normal: Vec, to_eye: Vec) -> Vec:
    """Light a colour with a warm key from the upper left, a cool fill from the right, and sky above.

    Light adds up in squared colours, which is near enough to linear. A smooth normal may point either way
    near a silhouette, so there the light on the two sides is mixed, and no seam shows where it turns over.
    """
    facing = dot(normal, to_eye)
    side = clamp(facing * (1 / _RIM), -1, 1)

    def lit_by(direction: tuple[float, ...]) -> Vec:
        cosine = dot(normal, direction)
        return (abs(cosine) + side * cosine) * 0.5

    light = 0.08 + 0.04 * side * normal.y + 0.2 * abs(facing)
    light = light + lit_by(_KEY) * _KEY_COLOR + lit_by(_FILL) * _FILL_COLOR
    return color * sqrt(light) + 0.1 * maximum(lit_by(_HALFWAY), _NO_HIGHLIGHT) ** 64


def _headlight(color: Vec, normal: Vec, to_eye: Vec) -> Vec:
    return color * (0.2 + 0.8 * abs(normal.z))


LIGHTS = {"kit": _kit, "headlight": _headlight}
