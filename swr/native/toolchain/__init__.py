"""The way from kernels and generators to machine code: Numba, LLVM, the code cache and the loader."""
