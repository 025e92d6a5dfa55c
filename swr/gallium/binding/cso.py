"""Constant state objects: the handles that `create_*_state` returns, and the checks that make them."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

from swr import tgsi
from swr.errors import InputError, ShaderError
from swr.gallium.resource.descriptions import ComputeState, ShaderState
from swr.gallium.resource.resources import Destroyable
from swr.jit.stage import Stage
from swr.jit.vertices import Stored
from swr.native.records.front import STORED_WORDS
from swr.native.simd.target import MAX_LANES
from swr.state import limits
from swr.state.checked import checked
from swr.state.enums import ShaderStage
from swr.state.pipeline import BlendState, DepthStencilAlphaState, RasterizerState, SamplerState
from swr.state.vertices import VertexElement

# In the order of the pipeline.
DRAWING_SHADERS = {
    "vs": ShaderStage.VERTEX,
    "tcs": ShaderStage.TESS_CTRL,
    "tes": ShaderStage.TESS_EVAL,
    "gs": ShaderStage.GEOMETRY,
    "fs": ShaderStage.FRAGMENT,
}


class Handle(Destroyable):
    """A checked description, to bind in the context that made it."""

    def __init__(self, kind: str, value: Any, owner: object = None) -> None:
        self.kind, self.value, self.owner = kind, value, owner

    def __repr__(self) -> str:
        return f"<Handle: {self.kind} state>"


def _check_geometry_size(program: tgsi.Program) -> None:
    invocations = int(program.properties.get("GS_INVOCATIONS", 1)) or 1
    vertices = int(program.properties["GS_MAX_OUTPUT_VERTICES"]) * invocations
    most = STORED_WORDS // MAX_LANES // Stored(Stage(program)).words - 1
    if vertices > most:
        raise ShaderError(
            f"with {len(program.outputs)} outputs, a primitive can emit {most} vertices, not {vertices}"
        )


def _program(given: Any, stage: ShaderStage) -> tgsi.Program:
    program = given if isinstance(given, tgsi.Program) else tgsi.parse(given)
    if program.stage is not stage:
        raise ShaderError(f"this is a {program.stage.name.lower()} shader, not a {stage.name.lower()} shader")
    return program


def _compute(given: Any) -> ComputeState:
    state = given if isinstance(given, ComputeState) else ComputeState(given)
    program = _program(state.prog, ShaderStage.COMPUTE)
    for kind, field in (("SHARED", "req_local_mem"), ("PRIVATE", "req_private_mem")):
        if kind in program.declared.memories.values() and not getattr(state, field):
            raise InputError(f"ComputeState.{field} must give the size of the shader's {kind} memory")
    return replace(state, prog=program)


def _shader(stage: ShaderStage, given: Any) -> ShaderState:
    state = given if isinstance(given, ShaderState) else ShaderState(given)
    program = _program(state.tokens, stage)
    if stage is ShaderStage.GEOMETRY:
        _check_geometry_size(program)
    for register in (each.register_index for each in state.stream_output.output):
        if register not in program.outputs:
            raise InputError(f"StreamOutput.register_index {register} is not an output of the shader")
    return ShaderState(program, state.stream_output)


def _vertex_elements(given: Any) -> tuple[VertexElement, ...]:
    elements = checked("elements", given, tuple[VertexElement, ...])
    if len(elements) > limits.MAX_VERTEX_ELEMENTS:
        raise InputError(f"there can be {limits.MAX_VERTEX_ELEMENTS} vertex elements, not {len(elements)}")
    return elements


_DESCRIBED = {
    "blend": BlendState,
    "depth_stencil_alpha": DepthStencilAlphaState,
    "rasterizer": RasterizerState,
}
# Each kind of object, and the function from what the caller gives to what its handle holds.
CHECKS: dict[str, Callable[[Any], Any]] = {
    **{kind: partial(checked, "state", annotation=each) for kind, each in _DESCRIBED.items()},
    **{kind: partial(_shader, stage) for kind, stage in DRAWING_SHADERS.items()},
    "sampler": partial(checked, "state", annotation=SamplerState),
    "vertex_elements": _vertex_elements,
    "compute": _compute,
}
# What is in force while nothing is bound. The other shaders have no default.
DEFAULTS = {kind: Handle(kind, description()) for kind, description in _DESCRIBED.items()}
DEFAULTS |= {"vertex_elements": Handle("vertex_elements", ()), "fs": Handle("fs", CHECKS["fs"]("FRAG\nEND"))}
