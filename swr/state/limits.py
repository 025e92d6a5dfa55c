"""The fixed limits of the pipeline."""

MAX_TARGET_SIZE = 32768  # pixels a side: what fixed-point coordinates cover
MAX_3D_SIZE = 2048
MAX_LEVELS = 16
MAX_LAYERS = 2048
MAX_BUFFER_BYTES = (1 << 32) - 1  # vertex fetch computes 32-bit offsets
MAX_SAMPLES = 8

MAX_COLOR_BUFFERS = 8
MAX_VERTEX_BUFFERS = 32
MAX_VERTEX_ELEMENTS = 32
MAX_VERTEX_STRIDE = 2048
MAX_CONSTANT_BUFFERS = 16
MAX_SAMPLERS = 32
MAX_VIEWPORTS = 16
MAX_CLIP_PLANES = 8
MAX_STREAM_OUTPUT_BUFFERS = 4
MAX_VARYINGS = 48  # four-component registers between two shader stages
MAX_GEOMETRY_VERTICES = 1024
MAX_GEOMETRY_COMPONENTS = 1024  # in all the vertices of one invocation

MAX_POINT_SIZE = 255.0
MAX_LINE_WIDTH = 255.0
MAX_ANISOTROPY = 16
MAX_LOD_BIAS = 16.0
