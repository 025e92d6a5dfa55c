"""What compiled code stands on: SIMD values, shared records, atomics, and the way to machine code.

There are two ways to write compiled code, and they share one vocabulary, the package `simd`:

- A *generator* is plain Python that runs once per pipeline state. Arithmetic on a `Value` emits LLVM IR,
  a Python `if` picks what to generate, and `flow` emits control flow. See `codegen.generate`.
- A *kernel* is a fixed function that Numba compiles. It has real loops and branches, and any plain
  function that it calls is run as a generator and inlined. See `kernel`.
"""
