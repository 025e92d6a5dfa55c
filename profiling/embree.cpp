// Traces a workload's triangles with Embree, for embree.py: one ray through each pixel centre, in packets.
#include <embree4/rtcore.h>
#include <immintrin.h>
#include <algorithm>
#include <cstdint>
#include <cstring>
#include <vector>

struct Mesh { const uint32_t* indices; const float* normals; };
struct Camera { float eye[3], corner[3], dx[3], dy[3], back[3], near, far; };
static RTCDevice device; static RTCScene scene; static std::vector<Mesh> meshes; static bool instanced;
constexpr int TW = 64, TH = 16;

static RTCScene new_scene(int quality) {
    RTCScene s = rtcNewScene(device);
    rtcSetSceneBuildQuality(s, RTCBuildQuality(quality));
    if (quality == 0) rtcSetSceneFlags(s, RTC_SCENE_FLAG_DYNAMIC);  // the Morton builder
    return s;
}
static void attach(RTCScene s, RTCGeometry g) { rtcCommitGeometry(g); rtcAttachGeometry(s, g); rtcReleaseGeometry(g); }

extern "C" int start() {
    device = rtcNewDevice("frequency_level=simd512,start_threads=1");
    return rtcGetDeviceProperty(device, RTC_DEVICE_PROPERTY_VERSION);
}
// table: for each part, the addresses of its positions, indices and normals, and its counts of vertices and triangles
extern "C" int build(const uint64_t* table, int parts, const float* offsets, int copies, int quality, float* box) {
    scene = new_scene(quality);
    for (int i = 0; i < parts; i++, table += 5) {
        RTCGeometry g = rtcNewGeometry(device, RTC_GEOMETRY_TYPE_TRIANGLE);
        rtcSetGeometryBuildQuality(g, RTCBuildQuality(quality));
        rtcSetSharedGeometryBuffer(g, RTC_BUFFER_TYPE_VERTEX, 0, RTC_FORMAT_FLOAT3, (void*)table[0], 0, 12, table[3]);
        rtcSetSharedGeometryBuffer(g, RTC_BUFFER_TYPE_INDEX, 0, RTC_FORMAT_UINT3, (void*)table[1], 0, 12, table[4]);
        attach(scene, g);
        meshes.push_back({(const uint32_t*)table[1], (const float*)table[2]});
    }
    rtcCommitScene(scene);
    if ((instanced = copies > 0)) {
        RTCScene piece = scene;
        scene = new_scene(quality);
        for (int i = 0; i < copies; i++, offsets += 3) {
            float m[12] = {1, 0, 0, 0, 1, 0, 0, 0, 1, offsets[0], offsets[1], offsets[2]};
            RTCGeometry g = rtcNewGeometry(device, RTC_GEOMETRY_TYPE_INSTANCE);
            rtcSetGeometryInstancedScene(g, piece);
            rtcSetGeometryTransform(g, 0, RTC_FORMAT_FLOAT3X4_COLUMN_MAJOR, m);
            attach(scene, g);
        }
        rtcCommitScene(scene);
    }
    RTCBounds b; rtcGetSceneBounds(scene, &b); memcpy(box, &b, 32);
    return rtcGetDeviceError(device);
}

static void trace(const int* v, RTCRayHit4* p, RTCIntersectArguments* a) { rtcIntersect4(v, scene, p, a); }
static void trace(const int* v, RTCRayHit8* p, RTCIntersectArguments* a) { rtcIntersect8(v, scene, p, a); }
static void trace(const int* v, RTCRayHit16* p, RTCIntersectArguments* a) { rtcIntersect16(v, scene, p, a); }

template <class Packet, int PW, int PH>
static void tile(const Camera c, int x0, int y0, int w, int h, const int* rect, uint32_t* out, float* depth, int coherent) {
    constexpr int N = PW * PH;
    RTCIntersectArguments args; rtcInitIntersectArguments(&args);
    args.flags = coherent ? RTC_RAY_QUERY_FLAG_COHERENT : RTC_RAY_QUERY_FLAG_INCOHERENT;
    alignas(64) int valid[N]; alignas(64) float lx[N], ly[N];
    for (int i = 0; i < N; i++) valid[i] = -1, lx[i] = i % PW, ly[i] = i / PW;
    struct Hit { const uint32_t* corners; const float* normals; float u, v; } hits[TW * TH];
    int where[TW * TH], count = 0;
    const int x1 = std::min(x0 + TW, w), y1 = std::min(y0 + TH, h);
    for (int y = y0; y < y1; y++) memset(out + y * w + x0, 0, 4 * (x1 - x0));
    Packet p;
    for (int i = 0; i < N; i++) {
        p.ray.org_x[i] = c.eye[0]; p.ray.org_y[i] = c.eye[1]; p.ray.org_z[i] = c.eye[2];
        p.ray.tnear[i] = c.near; p.ray.time[i] = 0; p.ray.mask[i] = -1; p.ray.flags[i] = 0; p.ray.id[i] = 0;
        p.hit.instID[0][i] = -1;
    }
    for (int y = std::max(y0, rect[1]); y < std::min(y1, rect[3]); y += PH)
        for (int x = std::max(x0, rect[0]); x < std::min(x1, rect[2]); x += PW) {
            #pragma omp simd
            for (int i = 0; i < N; i++) {  // the direction's view depth is 1, so t is the distance along the view axis
                float px = x + lx[i], py = y + ly[i];
                p.ray.dir_x[i] = c.corner[0] + px * c.dx[0] + py * c.dy[0];
                p.ray.dir_y[i] = c.corner[1] + px * c.dx[1] + py * c.dy[1];
                p.ray.dir_z[i] = c.corner[2] + px * c.dx[2] + py * c.dy[2];
                p.ray.tfar[i] = c.far; p.hit.geomID[i] = -1;
            }
            trace(valid, &p, &args);
            unsigned mask = 0;
            for (int i = 0; i < N; i += 4)
                mask |= (15 ^ _mm_movemask_ps(_mm_load_ps((const float*)p.hit.geomID + i))) << i;
            for (; mask; mask &= mask - 1) {
                int i = __builtin_ctz(mask);
                const Mesh& m = meshes[p.hit.geomID[i]];
                const uint32_t* corners = m.indices + 3 * size_t(p.hit.primID[i]);
                __builtin_prefetch(corners);
                hits[count] = {corners, m.normals, p.hit.u[i], p.hit.v[i]};
                where[count] = (y + i / PW) * w + x + i % PW;
                if (depth) depth[where[count]] = p.ray.tfar[i];
                count++;
            }
        }
    alignas(64) float n[TW * TH][4]; alignas(64) uint32_t color[TW * TH];
    for (int i = 0; i < count; i++) {
        const Hit& t = hits[i];
        auto at = [&](int k) { return _mm_loadu_ps(t.normals + 3 * size_t(t.corners[k])); };
        __m128 a = at(0);
        _mm_store_ps(n[i], a + (at(1) - a) * t.u + (at(2) - a) * t.v);
    }
    #pragma omp simd
    for (int i = 0; i < count; i++) {
        float x = n[i][0], y = n[i][1], z = n[i][2];
        float facing = __builtin_fabsf(x * c.back[0] + y * c.back[1] + z * c.back[2]);
        float s = 255 * (0.2f + 0.8f * facing / __builtin_sqrtf(x * x + y * y + z * z + 1e-30f));
        color[i] = int(0.8f * s + 0.5f) | int(0.7f * s + 0.5f) << 8 | int(0.5f * s + 0.5f) << 16 | 255u << 24;
    }
    for (int i = 0; i < count; i++) out[where[i]] = color[i];
}

// w, h and rect are multiples of 4
extern "C" void render(const Camera* c, int w, int h, const int* rect, uint32_t* out, float* depth, int width, int coherent) {
    const int across = (w + TW - 1) / TW, down = (h + TH - 1) / TH;
    #pragma omp parallel
    {
        unsigned csr = _mm_getcsr(); _mm_setcsr(csr | 0x8040);  // no denormals, as Embree's manual asks
        #pragma omp for schedule(dynamic, 4)
        for (int t = 0; t < across * down; t++)
            (width == 16 ? tile<RTCRayHit16, 4, 4> : width == 8 ? tile<RTCRayHit8, 4, 2> : tile<RTCRayHit4, 2, 2>)(
                *c, t % across * TW, t / across * TH, w, h, rect, out, depth, coherent);
        _mm_setcsr(csr);
    }
}
