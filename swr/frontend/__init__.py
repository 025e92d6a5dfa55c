"""The front end: from a claim of primitives to sealed bins. Kernels that write only the worker's own memory.

draws or geometry  ->  triangles, lines or points  ->  small primitives as fragments  ->  binner
                                                   ->  clip, fans  ->  other shapes   ->
"""
