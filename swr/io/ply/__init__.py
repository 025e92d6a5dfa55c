"""PLY: the `header` declares elements, the `body` holds their columns, and `shapes` gives them a meaning."""

from swr.io.encoding import without_mark
from swr.io.ply.body import read_body
from swr.io.ply.header import read_header
from swr.io.ply.shapes import shapes_of
from swr.scene.objects import SceneObject


def read(data: bytes) -> list[SceneObject]:
    data = without_mark(data)
    header = read_header(data)
    return shapes_of(read_body(data, header), header.is_text)
