"""The readers' inner loops, for Numba. Only the compiler's process imports these modules."""
