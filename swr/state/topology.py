"""How many primitives a run of vertices makes. Quads and polygons count as the triangles that they become."""

from typing import NamedTuple

from swr.state.enums import Prim


class Topology(NamedTuple):
    corners: int  # of the point, line or triangle that is rasterized
    inputs: int  # vertices that a geometry shader sees
    least: int  # vertices that make the first primitive
    overlap: int  # vertices at the start of a run that begin no primitive
    stride: int  # vertices in each step after those
    pieces: int = 1  # primitives that each step makes

    def primitives(self, vertices: int) -> int:
        return 0 if vertices < self.least else (vertices - self.overlap) // self.stride * self.pieces


TOPOLOGIES = {
    Prim.POINTS: Topology(1, 1, least=1, overlap=0, stride=1),
    Prim.LINES: Topology(2, 2, least=2, overlap=0, stride=2),
    Prim.LINE_LOOP: Topology(2, 2, least=2, overlap=0, stride=1),
    Prim.LINE_STRIP: Topology(2, 2, least=2, overlap=1, stride=1),
    Prim.TRIANGLES: Topology(3, 3, least=3, overlap=0, stride=3),
    Prim.TRIANGLE_STRIP: Topology(3, 3, least=3, overlap=2, stride=1),
    Prim.TRIANGLE_FAN: Topology(3, 3, least=3, overlap=2, stride=1),
    Prim.QUADS: Topology(3, 3, least=4, overlap=0, stride=4, pieces=2),
    Prim.QUAD_STRIP: Topology(3, 3, least=4, overlap=2, stride=2, pieces=2),
    Prim.POLYGON: Topology(3, 3, least=3, overlap=2, stride=1),
    Prim.LINES_ADJACENCY: Topology(2, 4, least=4, overlap=0, stride=4),
    Prim.LINE_STRIP_ADJACENCY: Topology(2, 4, least=4, overlap=3, stride=1),
    Prim.TRIANGLES_ADJACENCY: Topology(3, 6, least=6, overlap=0, stride=6),
    Prim.TRIANGLE_STRIP_ADJACENCY: Topology(3, 6, least=6, overlap=4, stride=2),
}


def topology(mode: Prim, patch_vertices: int) -> Topology:
    size = patch_vertices
    return (
        Topology(size, size, least=size, overlap=0, stride=size) if mode is Prim.PATCHES else TOPOLOGIES[mode]
    )
