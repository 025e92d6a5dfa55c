"""The back end: everything that happens to one tile. Kernels, run by the worker that has claimed the tile.

tile  ->  deferred:  depth and ids first (`visibility_buffer`, `raster`), then `deferred_shading`
      ->  sorted:    fragments into lists (`a_buffer`), then `compositing`
      ->  forward:   each shape in order (`forward`), straight to generated shading
      ->  clear, store and resolve (`hot_tiles`)
"""
