"""Where within its pixel a fragment is shaded, and what it may read of the target."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from swr import InputError
from swr import gallium as g
from tests.jit.fragment.bench import Bench, drawn
from tests.lab import assemble
from tests.rig import COVERING_TRIANGLE

WINDOW = np.array([(-9, -9), (40, -9), (-9, 40)])
LOCATIONS = [(0.125, 0.25), (0.25, 0.875), (0.5, 0.0625), (0.9375, 0.5)]
# The rest of the instruction, and where in the pixel it interpolates.
INTERPOLATIONS = {
    "INTERP_CENTROID": ("", (0.5, 0.5)),
    "INTERP_SAMPLE": (", <2>", (0.125, 0.625)),
    "INTERP_OFFSET": (", <-0.25, 0.4375>", (0.25, 0.9375)),
}
FETCHES = ["FBFETCH"]
SHADING_OPCODES = {*INTERPOLATIONS, *FETCHES}


def fragment(code, mode="PERSPECTIVE"):
    return assemble(f"FRAG; DCL IN[0], GENERIC[0], {mode}; DCL OUT[0], COLOR; DCL TEMP[0..1]", code, "END")


def own_places(bench, window=WINDOW):
    """Draws a triangle whose attribute is its window position."""
    return bench.picture(bench.clip(window), np.hstack([window, window]), can_defer=None)


@pytest.mark.parametrize("mode", ["PERSPECTIVE", "LINEAR, SAMPLE"])
@pytest.mark.parametrize("name", INTERPOLATIONS)
def test_an_input_is_interpolated_where_the_opcode_says(name, mode):
    bench, (rest, place) = Bench(8, 8, samples=4), INTERPOLATIONS[name]
    clip, values = bench.clip(WINDOW, w=np.array([1, 2, 4])), np.random.default_rng(0).random((3, 4))
    bench.bind(fs=fragment(f"{name} OUT[0], IN[0].yxwz{rest}", mode))
    bench.draw(clip, values)
    weights = bench.weights(clip, bench.centres() - 0.5 + place)[mode != "PERSPECTIVE"]
    assert_allclose(bench.read_samples()[:, :, 1], weights @ values[:, [1, 0, 3, 2]], atol=1e-5)


def test_the_centroid_of_a_pixel_on_an_edge_is_inside_the_triangle():
    bench = Bench(8, 8, samples=4)
    bench.bind(fs=fragment("INTERP_CENTROID OUT[0], IN[0]; MOV OUT[0].zw, IN[0]"))
    picture = own_places(bench, np.array([(3.25, -20), (3.25, 20), (-20, 0)]))[:, 3]
    shaded = picture[drawn(picture)]
    assert len(shaded) == 8
    assert_allclose(shaded[:, 2], 3.5, atol=1e-4)
    assert ((shaded[:, 0] >= 3) & (shaded[:, 0] <= 3.25)).all()


@pytest.mark.parametrize(
    ("min_samples", "forced", "is_per_sample"), [(1, False, False), (4, False, True), (1, True, True)]
)
def test_state_can_ask_for_each_sample_to_be_shaded(min_samples, forced, is_per_sample):
    bench = Bench(8, 8, samples=4)
    bench.context.set_min_samples(min_samples)
    bench.rasterize(force_persample_interp=forced)
    expected = bench.sample_places() if is_per_sample else np.stack([bench.centres()] * 4, axis=2)
    assert_allclose(own_places(bench)[..., :2], expected, atol=1e-4)


def test_sample_locations_move_coverage_and_interpolation_until_they_are_reset():
    bench, window = Bench(8, 8, samples=4), np.array([(0.3, 0.2), (7.9, 1.4), (2.1, 7.7)])
    bench.context.set_min_samples(4)
    standard = bench.sample_places()
    assert bench.screen.get_sample_pixel_grid(4) == (1, 1)
    for locations, places in [(LOCATIONS, bench.centres()[:, :, None] - 0.5 + LOCATIONS), (None, standard)]:
        bench.context.set_sample_locations(locations)
        for corners in (window, window / 4):
            picture, inside = (
                own_places(bench, corners),
                (bench.weights(bench.clip(corners), places)[0] > 0).all(-1),
            )
            assert_array_equal(drawn(picture), inside)
            assert_allclose(picture[inside][:, :2], places[inside], atol=0.01)
        assert_array_equal(bench.sample_places(), standard)
    with pytest.raises(InputError, match="locations"):
        bench.context.set_sample_locations([(1, 0)])


def test_a_pixels_depth_is_taken_amid_its_samples():
    bench = Bench(8, 8, samples=4)
    bench.context.set_sample_locations(LOCATIONS)
    bench.bind(fs=fragment("DCL SV[0], POSITION; MOV OUT[0], SV[0]"))
    bench.draw(bench.clip(WINDOW, z=WINDOW @ (1, 0.5) / 64))
    places = bench.centres() - 0.5 + np.mean(LOCATIONS, axis=0)
    assert_allclose(bench.read_samples()[:, :, 0, 2], 0.5 + places @ (1, 0.5) / 128, atol=1e-5)


def test_a_shader_can_ask_for_the_samples_of_its_target():
    bench = Bench(8, 8, samples=4)
    bench.context.set_sample_locations(LOCATIONS)
    code = """DCL SV[0], SAMPLEID; SAMPLE_POS OUT[0].xy, TEMP[0], SV[0].x
        SAMPLE_INFO TEMP[1].x, TEMP[0]; U2F OUT[0].zw, TEMP[1].x"""
    bench.bind(fs=fragment(code))
    assert_array_equal(own_places(bench)[3, 5], [(*each, 4, 4) for each in LOCATIONS])


@pytest.mark.parametrize(("format", "samples"), [("R32G32B32A32_FLOAT", 4), ("B8G8R8A8_UNORM", 1)])
@pytest.mark.parametrize("name", FETCHES)
def test_a_fragment_sees_the_colour_that_the_one_before_it_left(name, format, samples):
    bench, colors = Bench(8, 8, color=g.Format[format], samples=samples), [(0.2, 0, 0.4, 0), (0, 0.2, 0, 0.4)]
    bench.context.clear(color=(0, 0.2, 0, 0.2))
    bench.draw(bench.clip([(3.25, -20), (3.25, 20), (-20, 0)]), (0.4, 0, 0, 0))
    expected = bench.read_samples()
    assert len(np.unique(expected[..., 0])) == 2
    bench.bind(fs=fragment(f"{name} TEMP[0], OUT[0]; ADD OUT[0], TEMP[0].wxyz, IN[0]", "CONSTANT"))
    bench.draw(COVERING_TRIANGLE * 2, np.repeat(colors, 3, axis=0))
    for color in colors:
        expected = np.roll(expected, 1, axis=-1) + color
    assert_allclose(bench.read_samples(), expected, atol=1e-6)
