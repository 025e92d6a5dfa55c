"""`GALLIUM_RBUG`: a prompt that pauses before draws. It reads standard input and writes standard error."""

import cmd
import io
import sys
from dataclasses import is_dataclass
from enum import Enum
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from swr.errors import InputError
from swr.gallium.debug import pictures
from swr.gallium.debug.inspecting import DrawLists, InspectedDraw, shaders_in
from swr.gallium.debug.interception import Call, Proceed
from swr.gallium.debug.values import changed_fields, member_names
from swr.gallium.exports import Context, Resource, SamplerView, ShaderState, StreamOutputTarget, Surface
from swr.gallium.resource.descriptions import BoundBuffer

_LISTED_DRAWS = 20


def _number(text: str, least: int, most: int = sys.maxsize) -> int:
    if not (text.isdecimal() and least <= int(text) <= most):
        limit = "up" if most == sys.maxsize else f"to {most}"
        raise InputError(f"expected a number from {least} {limit}, not {text!r}")
    return int(text)


class Debugger(cmd.Cmd):
    """The prompt's interceptor. Draws and frames count from 1 over all contexts; a list is one draw."""

    prompt, use_rawinput = "(rbug) ", False
    _context: Context  # these two exist while it is paused
    _draws: list[InspectedDraw]

    def __init__(self) -> None:
        super().__init__(stdout=sys.stderr)
        self._lists, self._resources = DrawLists(), WeakKeyDictionary[Resource, int]()
        self._resources_made, self._draw, self._frame = 0, 0, 1
        self._breaks: set[int] = set()
        self._step_to: int | None = 1
        self._frame_to: int | None = None

    def __call__(self, call: Call, proceed: Proceed) -> Any:
        if draws := self._lists.drawn_by(call):
            self._draw += 1
            if self._draw in (self._step_to, *self._breaks) or self._frame >= (self._frame_to or sys.maxsize):
                self._pause(call, draws)
        result = proceed()
        self._lists.note(call, result)
        self._frame += call.ends_frame
        if isinstance(result, Resource):
            self._resources[result] = self._resources_made = self._resources_made + 1
        return result

    def _pause(self, call: Call, draws: list[InspectedDraw]) -> None:
        self._context, self._draws, self._step_to, self._frame_to = call.target, draws, None, None
        self.stdin = io.StringIO() if not sys.stdin or sys.stdin.closed else sys.stdin
        self.stdout = sys.stderr
        count = f"a list of {len(draws):,} draw{'s' * (len(draws) > 1)}"
        what = count if call.method == "draw_list" else self._text(draws[0].info)
        try:
            self.cmdloop(f"Before draw {self._draw}, in frame {self._frame}: {what}")
        finally:
            del self._context, self._draws

    def onecmd(self, line: str) -> bool:
        try:
            return super().onecmd(line)
        except InputError as error:
            self._say(str(error))
            return False

    def default(self, line: str) -> Any:
        if line != "EOF":
            raise InputError(f"there is no command {line.split()[0]!r}; try help")
        self._say("")
        self._breaks.clear()
        return True

    def _say(self, text: str) -> None:
        print(text, file=self.stdout)

    def _text(self, value: Any) -> str:
        """A value as the prompt shows it. Descriptions have only the fields that are not their defaults."""
        match value:
            case Enum():
                return "|".join(member_names(value)) or "0"
            case Resource():
                return f"#{self._resources.get(value, '?')}"
            case Surface() | SamplerView():
                return f"{self._text(value.texture)} as {value.format.name}"
            case StreamOutputTarget():
                return f"{value.buffer_size} bytes of {self._text(value.buffer)} from {value.buffer_offset}"
            case ShaderState():
                return f"{len(value.tokens.instructions)} instructions"
            case np.ndarray():
                return f"{value.dtype}{list(value.shape)}"
            case BoundBuffer(source, offset, size, stride):
                buffer = self._text(source) if isinstance(source, Resource) else None
                return f"BufferRange({buffer=!s}, {offset=}, {size=}, {stride=})"
            case _ if is_dataclass(value):
                fields = ", ".join(
                    f"{name}={self._text(each)}" for name, each in changed_fields(value).items()
                )
                return f"{type(value).__name__}({fields})"
            case tuple():
                return f"[{', '.join(map(self._text, value))}]"
        return str(value)

    def _chosen(self, index: str) -> InspectedDraw:
        return self._draws[_number(index or "1", 1, len(self._draws)) - 1]

    # Going on

    def do_step(self, count: str) -> bool:
        """step [N]: do one draw, or N, and pause before the next."""
        self._step_to = self._draw + _number(count or "1", 1)
        return True

    def do_continue(self, _: str) -> bool:
        """continue: go on to a breakpoint, or to the end."""
        return True

    def do_frame(self, _: str) -> bool:
        """frame: go on to the first draw of the next frame."""
        self._frame_to = self._frame + 1
        return True

    def do_break(self, draw: str) -> None:
        """break [N]: pause before draw N. Alone, it lists the breakpoints."""
        if draw:
            self._breaks.add(_number(draw, self._draw + 1))
        ahead = sorted(each for each in self._breaks if each > self._draw)
        self._say(f"Breakpoints: {', '.join(map(str, ahead)) or 'none'}")

    # Looking

    def do_draw(self, index: str) -> None:
        """draw [K]: show the coming draw, or the draws of a list from its Kth on."""
        first = _number(index or "1", 1, len(self._draws))
        for number, each in enumerate(self._draws[first - 1 :][:_LISTED_DRAWS], first):
            self._say(f"{number} of {len(self._draws)}: {self._text(each.info)}")

    def do_state(self, index: str) -> None:
        """state [K]: show what is bound for the coming draw, or for the Kth of a list."""
        for name, value in self._chosen(index).state.items():
            self._say(f"{name}: {self._text(value)}")

    def do_shaders(self, index: str) -> None:
        """shaders [K]: print the shaders of the coming draw, or of the Kth of a list."""
        for program in shaders_in(self._chosen(index).state):
            self._say(str(program))

    def do_resources(self, _: str) -> None:
        """resources: list the buffers and textures that exist, by their numbers."""
        for resource in list(self._resources):
            if not resource.is_destroyed:
                self._say(f"{self._text(resource)}: {self._text(resource.template)}")

    def do_save(self, line: str) -> None:
        """save [TARGET] FILE: save color (the default), color1 to color7, depth, or a texture such as #3."""
        framebuffer = self._context.state.framebuffer
        surfaces = {f"color{index or ''}": each for index, each in enumerate(framebuffer.cbufs)}
        targets: dict[str, Any] = surfaces | {"depth": framebuffer.zsbuf}
        targets |= {self._text(each): each for each in list(self._resources)}
        name, _, path = line.partition(" ")
        if not (path and name.startswith(("color", "depth", "#"))):
            name, path = "color", line
        if not path:
            raise InputError("save needs the name of a file")
        if not (target := targets.get(name)):
            raise InputError(f"there is no {name} to save")
        image = pictures.surface_image(target) if isinstance(target, Surface) else pictures.image_of(target)
        pictures.save_pixels(path := path.strip(), pictures.read_pixels(self._context, image))
        self._say(f"Saved {path}")

    do_s, do_c = do_step, do_continue
