"""`blit` and `generate_mipmap`. A blit is a copy, a resolve, draws, or the last two."""

from dataclasses import replace

from swr.errors import InputError
from swr.gallium.ops.blitter import BlitSide, draw_blit
from swr.gallium.ops.transfer import resource_copy_region
from swr.gallium.parts import Parts, catch_up
from swr.gallium.resource.descriptions import BlitImage, BlitInfo
from swr.gallium.resource.resources import Resource, Surface, alive, view_format
from swr.state.checked import U32, checked
from swr.state.enums import Bind, Mask, TexFilter
from swr.state.formats import Format, layout


def _aspects(format: Format) -> Mask:
    row = layout(format)
    return Mask(Mask.Z * row.has_depth | Mask.S * row.has_stencil) or Mask.RGBA


def _side(name: str, image: BlitImage) -> BlitSide:
    resource = image.resource.as_texture(f"{name}.resource")
    whole = resource.whole(image.level, f"{name}.level")
    format = view_format(f"{name}.format", resource, image.format)
    return BlitSide(resource, image.level, image.box or whole, format)


def _check_pair(dst: BlitSide, src: BlitSide, mask: Mask) -> None:
    if mask & Mask.RGBA and layout(dst.format).is_pure_integer != layout(src.format).is_pure_integer:
        raise InputError(f"BlitInfo.src.format {src.format.name} cannot be converted to {dst.format.name}")
    if 1 != dst.resource.samples != src.resource.samples != 1:
        raise InputError("BlitInfo.dst and src both have several samples, but not the same nr_samples")


def _keeps_bytes(info: BlitInfo, dst: BlitSide, src: BlitSide, mask: Mask) -> bool:
    """Whether every pixel of the box is replaced with one of the same format, and nothing is scaled."""
    is_whole_pixel = mask == _aspects(dst.resource.format) == _aspects(dst.format)
    is_cut = info.scissor_enable or info.window_rectangle_include or info.window_rectangles
    is_alike = dst.format is src.format and dst.box.size == src.box.size
    return is_alike and is_whole_pixel and not (is_cut or info.alpha_blend)


def _resolve_surface(context: Parts, source: Surface, destination: Surface, straight_alpha: bool) -> None:
    """Resolve straight from the source's hot tiles, so that its samples never have to be stored."""
    queue, written = context.queue, destination.texture.storage
    queue.store_resource(destination.texture)
    attachment = queue.attachment_for(source)
    if queue.last_use(written, counting_reads=True):
        queue.barrier()
    queue.resolve(attachment, destination.image(), written, straight_alpha)
    queue.barrier()
    destination.texture.mark_written()


def _resolved(context: Parts, src: BlitSide, straight_alpha: bool) -> BlitSide:
    """The same side of a blit, in a new texture with one sample."""
    template = replace(src.resource.template, nr_samples=0, nr_storage_samples=0)
    resolved = src._replace(resource=Resource(template))
    for layer in src.layers:
        _resolve_surface(context, src.surface(layer), resolved.surface(layer), straight_alpha)
    return resolved


def blit(context: Parts, info: BlitInfo) -> None:
    """Copy with scaling, flipping, format conversion and resolving."""
    checked("info", info, BlitInfo)
    dst, src = _side("BlitInfo.dst", info.dst), _side("BlitInfo.src", info.src)
    mask = info.mask & _aspects(dst.format) & _aspects(src.format)
    _check_pair(dst, src, mask)
    catch_up(context)
    if not (mask and all(dst.box.size + src.box.size)):
        return
    if info.render_condition_enable and context.queries.skips(context.queue):
        return

    is_plain, resolves = _keeps_bytes(info, dst, src, mask), src.resource.samples > dst.resource.samples
    if is_plain and src.resource.samples == dst.resource.samples and dst.is_inside and src.is_inside:
        resource_copy_region(
            context, dst.resource, dst.level, *dst.box.start, src.resource, src.level, src.box
        )
    elif not (layout(dst.format).can_render or layout(dst.format).is_depth_stencil):
        raise InputError(f"BlitInfo.dst.format {dst.format.name} can only take a plain copy")
    elif resolves and is_plain and dst.is_whole_layers and src.is_whole_layers:
        for source, destination in zip(src.layers, dst.layers):
            _resolve_surface(context, src.surface(source), dst.surface(destination), info.straight_alpha)
    else:
        if resolves:
            src = _resolved(context, src, info.straight_alpha)
        elif (dst.resource, dst.level) == (src.resource, src.level) and len(dst.layers) > 1:
            # Each layer is stored before the next is drawn, which may have wanted its old pixels.
            src = src._replace(resource=Resource(dst.resource.template))
            resource_copy_region(context, src.resource, src.level, 0, 0, 0, dst.resource, dst.level)
        draw_blit(context, info, dst, src, mask)


def generate_mipmap(
    context: Parts,
    resource: Resource,
    format: Format | None = None,
    base_level: int = 0,
    last_level: int | None = None,
    first_layer: int = 0,
    last_layer: int | None = None,
) -> bool:
    """Filter each level down from the one before. Returns False for a format that cannot be drawn to."""
    texture = alive("resource", resource, Resource).as_texture("resource")
    format = view_format("format", texture, checked("format", format, Format | None), Bind(0))
    level_ends = checked("base_level", base_level, U32), checked("last_level", last_level, U32 | None)
    layer_ends = checked("first_layer", first_layer, U32), checked("last_layer", last_layer, U32 | None)
    levels = texture.level_range(*level_ends, "base_level to last_level")
    layers = texture.layer_range(*layer_ends)
    if not (layout(format).can_render or layout(format).has_depth):
        return False

    def image(level: int) -> BlitImage:
        whole = texture.whole(level)
        box = whole if texture.is_volume else replace(whole, z=layers.start, depth=len(layers))
        return BlitImage(texture, level, box, format)

    for level in levels[1:]:
        blit(context, BlitInfo(image(level), image(level - 1), Mask.RGBA | Mask.Z, TexFilter.LINEAR))
    return True
