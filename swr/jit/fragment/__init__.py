"""Fragment shading and the output merge, for the lanes that the back end has gathered."""

from swr.jit.fragment.sample_tests import depth_to_key
from swr.jit.fragment.sequence import Shade

__all__ = ["Shade", "depth_to_key"]
