"""glTF 2 and GLB: a `document`, its `accessors`, and the `primitives` that its `nodes` place."""

from swr.io.gltf.accessors import Accessors
from swr.io.gltf.document import Document
from swr.io.gltf.nodes import placed_meshes
from swr.io.gltf.primitives import Primitives
from swr.io.model import Model, NothingToDraw
from swr.io.source import Source, blaming_the_file
from swr.scene.objects.two_sided import with_twins_culled

_BYTES_PER_OBJECT = 2048


def read(source: Source) -> Model:
    with blaming_the_file("glTF"):
        document = Document(source)
        accessors = Accessors(document)
        placed = placed_meshes(document, accessors)
        source.expand(_BYTES_PER_OBJECT * sum(len(document.meshes[each.mesh]) for each in placed))
        primitives = Primitives(document, accessors)
        objects = [shape for each in placed for shape in primitives.objects_of(each)]
    if not objects:
        raise NothingToDraw("its scene shows no mesh")
    return Model(with_twins_culled(objects), sum(len(each.vertices) * each._copies for each in objects))
