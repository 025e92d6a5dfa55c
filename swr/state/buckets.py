"""The profiler's buckets, in which cycles are counted. Siblings appear in a profile in this order.

Names that OpenSWR has mean the nearest thing here. A *counter* counts events instead of cycles.
"""

from enum import IntEnum
from typing import Any, NamedTuple


class BucketInfo(NamedTuple):
    meaning: str
    is_counter: bool = False
    is_ours: bool = False  # OpenSWR has no such stage


def _ours(meaning: str, is_counter: bool = False) -> BucketInfo:
    return BucketInfo(meaning, is_counter, is_ours=True)


BUCKETS = {
    # The API thread. Whenever it would wait it runs the workers' loop, so their buckets appear under these.
    "APICaller": _ours("The program itself, between its calls to the driver"),
    "APIClearRenderTarget": BucketInfo("Queueing a clear"),
    "APIDraw": BucketInfo("Queueing a draw without indices, or of volumes"),
    "APIDrawIndexed": BucketInfo("Queueing a draw with indices"),
    "APIDrawList": _ours("Queueing recorded draws"),
    "APIDispatch": BucketInfo("Queueing a compute grid"),
    "APIBlit": _ours("Queueing a blit or a resolve, or making mipmaps"),
    "APISetState": _ours("Making and binding state"),
    "APITransfer": _ours("Mapping, uploading or copying a resource"),
    "APIUpload": _ours("Copying a scene object's arrays into shared memory"),
    "APIRecordScene": _ours("Recording a scene's draws, because its list of objects has changed"),
    "APICluster": _ours("Making a large mesh's meshlets and bounds, or ordering instances"),
    "APICompile": _ours("Compiling code, or loading it from the cache"),
    "APIDrawWakeAllThreads": BucketInfo("Publishing a job"),
    "APIGetDrawContext": BucketInfo("Getting a slot of a full ring"),
    "APIStoreTiles": BucketInfo("Queueing the store of hot tiles"),
    "APISync": BucketInfo("A flush, a barrier or a query"),
    "APIWaitForIdle": BucketInfo("Working or waiting until jobs have retired"),
    "APIProfile": _ours("The profiler's own work at the end of a frame"),
    "APIDraws": _ours("Draws submitted, counting each of a list", is_counter=True),
    # The front end
    "FEProcessDraw": BucketInfo("One claim of chunks: of primitives, of patches or of compute groups"),
    "FEPrimitives": _ours("Primitives claimed", is_counter=True),
    "FEJudgeGroups": _ours("Frustum and occlusion culling of cull groups, or of instances"),
    "FECullGroups": _ours("Primitives in groups that are off screen or hidden", is_counter=True),
    "FEPAAssemble": BucketInfo("Reading indices and forming primitives"),
    "FEVertexShader": BucketInfo("Fetch, the position part of the vertex shader, and projection, fused"),
    "FEVertices": _ours("Vertices whose position was shaded", is_counter=True),
    "FEGeometryShader": BucketInfo("The vertex and geometry shaders, into stored vertices"),
    "FEStreamout": BucketInfo("Stream output"),
    "FEWaitForTurn": _ours("Waiting for earlier claims, under stream output or line stipple"),
    "FEClipPoints": BucketInfo("A batch of points, from the clip test on"),
    "FEClipLines": BucketInfo("A batch of lines, from the clip test on"),
    "FEClipTriangles": BucketInfo("A batch of triangles, from the clip test on"),
    "FEInsidePlanes": _ours("Primitives that are not wholly outside a clip plane", is_counter=True),
    "FECullBetweenCenters": BucketInfo("Triangles whose bounds hold no sample", is_counter=True),
    "FECullZeroAreaAndBackface": BucketInfo("Triangles culled by their area or facing", is_counter=True),
    "FEEarlyRastEnter": BucketInfo("Small triangles sent to be rasterized one to a lane", is_counter=True),
    "FERasterizeSmall": _ours("Rasterizing a vector of small triangles into fragments"),
    "FEGuardbandClip": BucketInfo("Cutting one primitive"),
    "FEBinPoints": BucketInfo("Setting up and binning one point as a shape"),
    "FEBinLines": BucketInfo("Setting up and binning one line as a shape"),
    "FEBinTriangles": BucketInfo("Setting up and binning one triangle as a shape"),
    "FEWaitForBins": _ours("Getting another segment in mid-claim, and sweeping if none is free"),
    "FEProcessStoreTiles": BucketInfo("Binning an operation on every tile, such as a clear or a store"),
    # The back end
    "WorkerOpenSweep": _ours("Dealing the tiles that have work into the threads' queues"),
    "WorkerWorkOnFifoBE": BucketInfo("One tile's turn: all its runs that sweeps have reached"),
    "WorkerShareStrips": _ours("Offering a hot tile's strips, and working or waiting until all are done"),
    "WorkerWorkOnStrip": _ours("A quarter of a hot tile's drawing, shading or compositing, on any thread"),
    "WorkerFoundWork": BucketInfo("The tile's runs"),
    "BELoadTiles": BucketInfo("Loading a hot tile, or writing out its fast clear"),
    "BEClear": BucketInfo("Clearing a hot tile"),
    "BEStoreTiles": BucketInfo("Storing or resolving a hot tile"),
    "BEEarlyDepthTest": BucketInfo("The depth test of a run of fragments"),
    "BEFragments": _ours("Fragments that the front end made", is_counter=True),
    "BERasterizeTriangle": BucketInfo("Rasterizing a run of shapes, be they triangles, lines or points"),
    "BEShapes": _ours("Shapes, once for each tile", is_counter=True),
    "BESortFragments": _ours("Counting a tile's translucent fragments, and sorting them by primitive"),
    "BEBlendLayers": _ours("Sorting each sample's translucent fragments by depth, and blending them"),
    "BECastRays": _ours("Casting rays through volumes, and laying them over what is opaque"),
    "BEPixelBackend": BucketInfo("Shading: a tile's visible pixels, or a batch of forward quads"),
    "BESetup": BucketInfo("The whole vertex shader, and attribute set-up, for the primitives being shaded"),
    "BEPixelShader": BucketInfo("Interpolation, the fragment shader, late tests and the output merge, fused"),
    "BEShadedPixels": _ours("Pixels handed to the fragment shader, helpers included", is_counter=True),
    "WorkerWaitForThreadEvent": BucketInfo("Idle: spinning or asleep"),
}

_enumerate: Any = IntEnum  # its members come from the table, so a type checker cannot know them
Bucket = _enumerate("Bucket", list(BUCKETS), start=1)
