"""What the tools need to know that Gallium has no call for."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import is_dataclass
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

from swr.errors import DeviceLost
from swr.gallium import exports as g
from swr.gallium.binding.cso import DRAWING_SHADERS
from swr.gallium.debug.interception import BEGIN_RECORDING, END_RECORDING, Call
from swr.state.limits import MAX_IMAGES
from swr.tgsi import Program
from swr.tgsi.usage import BUFFER_SLOTS, FIRST_IMAGE

_SLOTS = {  # the slots of each kind of binding, among a stage's buffers or views
    "constants": BUFFER_SLOTS["CONST"],
    "shader_buffers": BUFFER_SLOTS["BUFFER"],
    "atomic_buffers": BUFFER_SLOTS["HWATOMIC"],
    "global": BUFFER_SLOTS["GLOBAL"],
    "sampler_views": range(FIRST_IMAGE),
    "images": range(FIRST_IMAGE, FIRST_IMAGE + MAX_IMAGES),
}


class InspectedDraw(NamedTuple):
    info: g.DrawInfo | g.DrawTable
    state: dict[str, Any]


def bound_state(context: g.Context) -> dict[str, Any]:
    """All that is bound, and each parameter that has been set, by a name to show."""
    if context.is_destroyed:
        return {}
    bound = context.state
    objects = bound.objects | {"compute": bound.compute_shader}
    state = {kind: handle.value for kind, handle in objects.items() if handle}
    for name, value in bound.parameters._asdict().items():
        default = bound.parameters._field_defaults[name]
        if name in ("viewports", "scissors"):
            state |= {f"{name}[{slot}]": each for slot, each in enumerate(value) if each != default[slot]}
        elif value != default:
            state[name] = value
    state |= {f"vertex_buffers[{slot}]": each for slot, each in bound.vertex_buffers.items()}
    for stage in g.ShaderStage:
        for name, slots in _SLOTS.items():
            table = (bound.views if name in ("sampler_views", "images") else bound.constants)[stage]
            state |= {f"{name}[{stage.name}][{slots.index(k)}]": table[k] for k in table if k in slots}
        for slot, sampler in bound.samplers[stage].items():
            state[f"samplers[{stage.name}][{slot}]"] = sampler.value
    state |= {f"stream_output[{slot}]": each for slot, each in enumerate(bound.stream_targets) if each}
    state |= {f"resident[{handle}]": each.view for handle, each in bound.resident.items()}
    return state | {"framebuffer": bound.framebuffer}


def shaders_in(state: dict[str, Any]) -> list[Program]:
    return [state[kind].tokens for kind in DRAWING_SHADERS if kind in state]


def resources_in(value: Any) -> Iterator[g.Resource]:
    """The resources that some arguments or some state refer to."""
    match value:
        case g.Resource():
            yield value
        case g.Surface(texture=resource) | g.SamplerView(texture=resource):
            yield resource
        case g.Transfer(resource=resource) | g.StreamOutputTarget(buffer=resource):
            yield resource
        case dict():
            yield from resources_in(tuple(value.values()))
        case tuple():
            for each in value:
                yield from resources_in(each)
        case _ if is_dataclass(value) and not isinstance(value, Program | type):
            yield from resources_in(vars(value))


def finish_jobs(contexts: Iterable[g.Context]) -> None:
    """Wait for what is in flight. Unlike a flush it stores nothing, and each context still reports a loss."""
    for context in contexts:
        if not context.is_destroyed and not context.queue.ring.loss:
            with suppress(DeviceLost):
                context.queue.fence().finish()


class DrawLists:
    """Follows `record_draws`, to know the draws of each list and the state that was bound for them."""

    def __init__(self) -> None:
        self._draws = WeakKeyDictionary[g.DrawList, list[InspectedDraw]]()
        self._open = WeakKeyDictionary[g.Context, list[InspectedDraw]]()

    def note(self, call: Call, result: Any) -> None:
        """Take note of a call that has succeeded."""
        if call.method == BEGIN_RECORDING:
            self._open[call.target] = self._draws[result] = []
        elif call.method == END_RECORDING:
            draws = self._open.pop(call.target, [])
            if not call.arguments["completed"]:
                draws.clear()
        elif call.method == "draw_vbo" and call.target in self._open:
            self._open[call.target].append(InspectedDraw(call.arguments["info"], bound_state(call.target)))
        elif call.method == "draw_table" and call.target in self._open:
            table = call.arguments["table"]
            self._open[call.target] += [InspectedDraw(table, bound_state(call.target))] * len(table.counts)
        elif call.method == "draw_list" and call.target in self._open:
            self._open[call.target] += self._draws.get(call.arguments["draws"], [])

    def drawn_by(self, call: Call) -> list[InspectedDraw]:
        """What a call is about to draw. A list is drawn into the framebuffer that is bound now."""
        if call.method not in ("draw_vbo", "draw_list", "draw_table") or call.target in self._open:
            return []
        given = next(iter(call.arguments.values()), None)
        if not (state := bound_state(call.target)):
            return []
        if isinstance(given, g.DrawList):
            now = {"framebuffer": state["framebuffer"]}
            return [InspectedDraw(info, recorded | now) for info, recorded in self._draws.get(given, [])]
        return [InspectedDraw(given, state)] if isinstance(given, g.DrawInfo | g.DrawTable) else []
