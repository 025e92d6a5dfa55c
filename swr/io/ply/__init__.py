"""PLY: the `header` declares elements, the `body` holds their columns, and `shapes` gives them a meaning."""

from pathlib import Path

from swr.io.encoding import without_bom
from swr.io.materials import textured, with_painted_twins_culled
from swr.io.model import Model
from swr.io.ply.body import read_body
from swr.io.ply.header import read_header
from swr.io.ply.shapes import shapes_of
from swr.io.source import Source
from swr.scene.material.material import Material


def read(source: Source) -> Model:
    data = without_bom(source.buffer())
    header = read_header(data)
    tables, pictures = read_body(data, header), dict[Path, Material]()
    materials = [textured(source, name, pictures) or Material() for name in header.textures]
    count = sum(each.rows for each in header.elements if each.name == "vertex" and "vertex" in tables)
    return Model(with_painted_twins_culled(shapes_of(tables, header.is_text, materials)), count)
