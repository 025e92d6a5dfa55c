"""The back end: everything that happens to one tile. Kernels, run by the worker that has claimed the tile.

tile  ->  deferred:  depth and ids first (`visibility_buffer`, `raster`), then `deferred_shading`
      ->  forward:   each shape in order (`raster`), straight to generated shading
      ->  clear, store and resolve (`hot_tiles`)
"""
