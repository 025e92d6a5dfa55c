"""Fragment shading and the output merge, for the lanes that the back end has gathered."""

from swr.jit.shade.sample_tests import depth_to_key
from swr.jit.shade.sequence import Shade

__all__ = ["Shade", "depth_to_key"]
