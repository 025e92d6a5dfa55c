// One volume on OSPRay's scivis renderer, for volumes.py.
#include <ospray/ospray.h>
#include <ospray/ospray_util.h>

#include <cstdio>
#include <cstring>

static OSPRenderer renderer;
static OSPWorld world;
static OSPCamera camera;
static OSPFrameBuffer target;
static OSPLight lights[2];  // ambient, and the headlight
static int bytes;

template <class T> static T done(T object) {
    ospCommit(object);
    return object;
}

extern "C" int setup(float* values, int side, float* colors, float* density, int entries, float scale, int is_lit,
                     int width, int height, float fov) {
    if (ospInit(nullptr, nullptr) != OSP_NO_ERROR) return 1;
    auto report = [](void*, OSPError, const char* text) { fprintf(stderr, "%s\n", text); };
    ospDeviceSetErrorCallback(ospGetCurrentDevice(), report, nullptr);

    OSPVolume volume = ospNewVolume("structuredRegular");
    ospSetObject(volume, "data", done(ospNewSharedData3D(values, OSP_FLOAT, side, side, side)));
    OSPTransferFunction function = ospNewTransferFunction("piecewiseLinear");
    ospSetObject(function, "color", done(ospNewSharedData1D(colors, OSP_VEC3F, entries)));
    ospSetObject(function, "opacity", done(ospNewSharedData1D(density, OSP_FLOAT, entries)));
    float range[2] = {0, 1};
    ospSetParam(function, "value", OSP_BOX1F, range);
    OSPVolumetricModel model = ospNewVolumetricModel(done(volume));
    ospSetObject(model, "transferFunction", done(function));
    ospSetFloat(model, "densityScale", scale);
    ospSetFloat(model, "gradientShadingScale", is_lit);
    OSPGroup group = ospNewGroup();
    ospSetObjectAsData(group, "volume", OSP_VOLUMETRIC_MODEL, done(model));

    world = ospNewWorld();
    ospSetObjectAsData(world, "instance", OSP_INSTANCE, done(ospNewInstance(done(group))));
    lights[0] = ospNewLight("ambient"), lights[1] = ospNewLight("distant");
    ospSetFloat(lights[0], "intensity", 0.2f);
    ospSetFloat(lights[1], "intensity", 0.8f * 3.14159f);
    done(lights[0]), done(lights[1]);
    if (is_lit) ospSetObject(world, "light", done(ospNewSharedData1D(lights, OSP_LIGHT, 2)));

    renderer = ospNewRenderer("scivis");
    ospSetInt(renderer, "aoSamples", 0);
    ospSetFloat(renderer, "volumeSamplingRate", 1);
    ospSetUInt(renderer, "pixelFilter", OSP_PIXELFILTER_POINT);
    done(renderer);
    camera = ospNewCamera("perspective");
    ospSetFloat(camera, "aspect", float(width) / height);
    ospSetFloat(camera, "fovy", fov);
    target = done(ospNewFrameBuffer(width, height, OSP_FB_RGBA8, OSP_FB_COLOR));
    bytes = 4 * width * height;
    return 0;
}

extern "C" void render(const float* eye, float middle, void* out) {
    ospSetVec3f(camera, "position", eye[0], eye[1], eye[2]);
    ospSetVec3f(camera, "up", 0, 1, 0);
    ospSetVec3f(camera, "direction", middle - eye[0], middle - eye[1], middle - eye[2]);
    ospSetVec3f(lights[1], "direction", middle - eye[0], middle - eye[1], middle - eye[2]);
    done(lights[1]);
    ospRenderFrameBlocking(target, renderer, done(camera), done(world));
    const void* pixels = ospMapFrameBuffer(target, OSP_FB_COLOR);
    memcpy(out, pixels, bytes);
    ospUnmapFrameBuffer(pixels, target);
}
