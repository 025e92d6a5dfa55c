"""The methods of `Context` that bind what shaders load from and store to, and that make bindless handles."""

from collections.abc import Iterable, Sequence
from copy import copy

from swr.errors import InputError
from swr.gallium.binding.cso import Handle
from swr.gallium.binding.tables import BoundTexture
from swr.gallium.binding.tracker import CONSTANT_TABLES
from swr.gallium.ops.set_state import bound_range, first_slot, own_handle
from swr.gallium.parts import Parts
from swr.gallium.resource.descriptions import ImageView, ShaderBuffer
from swr.gallium.resource.resources import Resource, SamplerView, ShaderImage, alive
from swr.state import limits
from swr.state.checked import U32, checked
from swr.state.enums import ImageAccess, ShaderStage
from swr.state.resources import SamplerViewTemplate
from swr.tgsi.usage import BUFFER_SLOTS, FIRST_IMAGE


def _image(name: str, given: ImageView) -> ShaderImage:
    view = checked(name, given, ImageView)
    parts = {part: getattr(view, part) for part in ("first_layer", "last_layer", "offset", "size")}
    template = SamplerViewTemplate(view.format, first_level=view.level, last_level=view.level, **parts)
    return ShaderImage(view.resource.live("ImageView.resource"), template, ImageAccess.WRITE in view.access)


def _set_buffers(
    context: Parts, stages: Iterable[int], kind: str, start_slot: int, buffers: Sequence[ShaderBuffer | None]
) -> None:
    slots = BUFFER_SLOTS[kind]
    first = slots.start + first_slot("buffers", start_slot, buffers, len(slots))
    given = checked("buffers", buffers, tuple[ShaderBuffer | None, ...])
    bound = [each and bound_range(context, each, each.buffer_size) for each in given]
    for stage in stages:
        context.state.set_buffers(CONSTANT_TABLES + stage, first, bound)


def set_shader_buffers(
    context: Parts, shader: ShaderStage, start_slot: int, buffers: Sequence[ShaderBuffer | None]
) -> None:
    _set_buffers(context, [checked("shader", shader, ShaderStage)], "BUFFER", start_slot, buffers)


def set_hw_atomic_buffers(context: Parts, start_slot: int, buffers: Sequence[ShaderBuffer | None]) -> None:
    """Bind the `HWATOMIC` counters of every stage."""
    _set_buffers(context, ShaderStage, "HWATOMIC", start_slot, buffers)


def set_global_binding(context: Parts, first: int, resources: Sequence[Resource | None]) -> list[int]:
    """Bind buffers as GLOBAL memory. Returns the 64-bit address at which each starts."""
    given = checked("resources", resources, tuple[Resource | None, ...])
    buffers = [each and ShaderBuffer(each) for each in given]
    _set_buffers(context, [ShaderStage.COMPUTE], "GLOBAL", first, buffers)
    return [int(first) + rank << 32 for rank in range(len(given))]


def set_shader_images(
    context: Parts, shader: ShaderStage, start_slot: int, images: Sequence[ImageView | None]
) -> None:
    first = FIRST_IMAGE + first_slot("images", start_slot, images, limits.MAX_IMAGES)
    views = [None if each is None else _image("each of images", each) for each in images]
    context.state.set_units(checked("shader", shader, ShaderStage), first, views)


# Bindless


def _bindless(context: Parts, handle: int, kind: str) -> BoundTexture:
    texture = context.state.bindless.get(checked("handle", handle, U32))
    if texture is None or texture.view.is_image != (kind == "image"):
        raise InputError(f"handle {handle} does not come from create_{kind}_handle")
    return texture


def create_texture_handle(context: Parts, view: SamplerView, sampler: Handle | None = None) -> int:
    state = None if sampler is None else own_handle(context, sampler, "sampler").value
    return context.state.add_bindless(BoundTexture(alive("view", view, SamplerView), state))


def create_image_handle(context: Parts, image: ImageView) -> int:
    return context.state.add_bindless(BoundTexture(_image("image", image)))


def make_texture_handle_resident(context: Parts, handle: int, resident: bool = True) -> None:
    """Let shaders use a handle, or stop that. To a shader, one that is not resident leads to nothing."""
    texture = _bindless(context, handle, "texture")
    context.state.set_resident(handle, texture if checked("resident", resident, bool) else None)


def make_image_handle_resident(
    context: Parts, handle: int, access: ImageAccess = ImageAccess.READ_WRITE, resident: bool = True
) -> None:
    image = copy(_bindless(context, handle, "image").view)
    image.is_writable &= ImageAccess.WRITE in checked("access", access, ImageAccess)
    context.state.set_resident(handle, BoundTexture(image) if checked("resident", resident, bool) else None)


def delete_texture_handle(context: Parts, handle: int) -> None:
    _bindless(context, handle, "texture")
    context.state.delete_bindless(handle)


def delete_image_handle(context: Parts, handle: int) -> None:
    _bindless(context, handle, "image")
    context.state.delete_bindless(handle)
