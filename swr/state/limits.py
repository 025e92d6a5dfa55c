"""The fixed limits of the pipeline."""

MAX_TARGET_SIZE = 32768  # pixels a side: what fixed-point coordinates cover
MAX_3D_SIZE = 2048
MAX_LEVELS = 16
MAX_LAYERS = 2048
MAX_BUFFER_BYTES = (1 << 32) - 1  # vertex fetch computes 32-bit offsets
SAMPLE_COUNTS = (1, 2, 4, 8)
MAX_SAMPLES = max(SAMPLE_COUNTS)
MAX_VIEWPORT_EXTENT = 1 << 20

MAX_COLOR_BUFFERS = 8
MAX_VERTEX_BUFFERS = 32
MAX_VERTEX_ELEMENTS = 32
MAX_VERTEX_STRIDE = 2048
MAX_CONSTANT_BUFFERS = 16
MAX_SAMPLERS = 32
MAX_IMAGES = 32
MAX_SHADER_BUFFERS = 32
MAX_ATOMIC_BUFFERS = 8
MAX_ATOMIC_COUNTERS = 4096  # in each of them
MAX_GLOBAL_BUFFERS = 32
SPARSE_PAGE_BYTES = 1 << 16
MAX_WINDOW_RECTANGLES = 8
MAX_VIEWPORTS = 16
MAX_CLIP_PLANES = 8
MAX_STREAM_OUTPUT_BUFFERS = 4
MAX_STREAM_OUTPUTS = 128
MAX_VERTEX_STREAMS = 4
MAX_VARYINGS = 48  # four-component registers between two shader stages
MAX_GEOMETRY_VERTICES = 1024
MAX_GEOMETRY_COMPONENTS = 1024  # in all the vertices of one invocation

MAX_PATCH_VERTICES = 32
MAX_PATCH_VARYINGS = 32  # registers, beside those of each vertex
MAX_GRID_SIZE = (1 << 31) - 1  # workgroups along one axis...
MAX_GROUPS = (1 << 32) - 2  # ...and in all
MAX_GROUP_SIZE = 1024  # invocations
MAX_SHARED_BYTES = 1 << 16  # of a workgroup
MAX_PRIVATE_BYTES = 1 << 12  # of an invocation

MAX_VOLUMES = 8  # that are drawn together
MAX_VOLUME_SIZE = 8192  # voxels a side
MAX_VOLUME_TEXELS = (1 << 32) - 1  # with their border
MAX_RAY_STEPS = 16384

MAX_POINT_SIZE = 255.0
MAX_LINE_WIDTH = 255.0
MAX_CONSERVATIVE_DILATE = 0.75
MAX_ANISOTROPY = 16
MAX_LOD_BIAS = 16.0
