import numpy as np
import pytest

from swr.scene.objects.triangulate import triangulate

ANGLES = np.linspace(1, 60, 2500)
SPIRAL = np.concatenate([((ANGLES + 2) * np.exp(1j * ANGLES)), (ANGLES * np.exp(1j * ANGLES))[::-1]])


def test_a_long_spiral_is_covered_exactly():
    """Its only ears are at its ends."""
    points = np.column_stack([SPIRAL.real, SPIRAL.imag, 0 * SPIRAL.real])
    a, b, c = SPIRAL[triangulate(np.arange(len(points))[None], points).T]
    shoelace = (SPIRAL.conj() * np.roll(SPIRAL, -1)).imag.sum()
    assert np.abs(((b - a).conj() * (c - a)).imag).sum() == pytest.approx(shoelace)
