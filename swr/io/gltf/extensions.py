"""The extensions of glTF that a file may require."""

from typing import Any

from swr.errors import InputError

Json = dict[str, Any]

DRACO = "KHR_draco_mesh_compression"
MESHOPT = ("EXT_meshopt_compression", "KHR_meshopt_compression")
INSTANCING = "EXT_mesh_gpu_instancing"
VISIBILITY = "KHR_node_visibility"
EMISSIVE_STRENGTH = "KHR_materials_emissive_strength"
SPECULAR_GLOSSINESS = "KHR_materials_pbrSpecularGlossiness"
TRANSMISSION = "KHR_materials_transmission"
UNLIT = "KHR_materials_unlit"
TEXTURE_TRANSFORM = "KHR_texture_transform"

_FOLLOWED = {
    *(DRACO, *MESHOPT, "KHR_mesh_quantization", INSTANCING, VISIBILITY),
    *(EMISSIVE_STRENGTH, SPECULAR_GLOSSINESS, TRANSMISSION, UNLIT, TEXTURE_TRANSFORM),
    *("EXT_texture_webp", "MSFT_texture_dds"),
}
# These concern only lights, reflections, behaviour or metadata, so shapes and base colours are right without.
_HARMLESS = {
    *("KHR_lights_punctual", "EXT_lights_ies", "EXT_lights_image_based"),
    *("KHR_materials_anisotropy", "KHR_materials_clearcoat", "KHR_materials_diffuse_transmission"),
    *("KHR_materials_dispersion", "KHR_materials_ior", "KHR_materials_iridescence", "KHR_materials_sheen"),
    *("KHR_materials_specular", "KHR_materials_variants", "KHR_materials_volume"),
    *("MSFT_packing_normalRoughnessMetallic", "MSFT_packing_occlusionRoughnessMetallic"),
    *("KHR_animation_pointer", "KHR_interactivity", "KHR_node_hoverability", "KHR_node_selectability"),
    *("KHR_xmp", "KHR_xmp_json_ld", "EXT_mesh_manifold", "GODOT_single_root", "MSFT_lod"),
}


def check_required(names: set[str]) -> None:
    if unknown := sorted(names - _FOLLOWED - _HARMLESS):
        raise InputError(f"it needs {', '.join(unknown):.200}, which swr cannot read; export it without")


def extension(item: Json, *names: str) -> Json:
    """What the first of these extensions adds to an item. It is empty if the item has none of them."""
    present = item.get("extensions", {})
    return next((present[name] for name in names if name in present), {})
