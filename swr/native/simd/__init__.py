"""The language that kernels and generators are written in: vectors, control flow, memory and atomics."""
