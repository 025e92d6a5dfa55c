"""From a model to scene objects, by the keywords of `load`. What only one of them needs is imported late."""

import math
import warnings
from collections.abc import Iterator, Mapping, Sequence
from fnmatch import fnmatchcase
from typing import Any, NamedTuple

import numpy as np

from swr.datasets import ghosts, grids
from swr.datasets.averaging import averaged
from swr.datasets.cuts import PlaneCut
from swr.datasets.model import Dataset
from swr.datasets.surfaces import drawn_pieces, surface_of
from swr.errors import InputError
from swr.io import selections
from swr.io.in_memory import image_of
from swr.io.model import Emptied, Model, NothingToDraw, Part
from swr.io.planes import box_around, checked_plane, cut_through
from swr.scene.common import checks
from swr.scene.convert.from_dataset import block_names, objects_of, surface_from
from swr.scene.material.material import Material, array_name
from swr.scene.objects.base import Z_UP, SceneObject
from swr.scene.objects.label import Label
from swr.scene.objects.volume import Volume

_TUBES = Material(tubes=True, line_width=3)
_MOST_NAMES = 20  # in a message


class _Block(NamedTuple):
    """A part as data sets, with what its objects keep of it."""

    pieces: list[Dataset]
    name: str | None
    material: Material | None = None
    up: tuple[float, float, float] = Z_UP

    def objects(self, surface: Dataset) -> list[SceneObject]:
        objects = objects_of(surface, material=self.material, name=self.name)
        return objects if self.up == Z_UP else [each._with_up(self.up) for each in objects]


def _blocks_of(part: Part, name: str | None) -> Iterator[_Block]:
    if isinstance(part, list):
        yield _Block(part, name)
    elif isinstance(part, Volume):
        if part._cut_by:
            raise InputError("a volume that was loaded with clip= can be loaded again only as a volume")
        yield _Block([image_of(part.point_data, part._to_world)], name)
    elif part.instances is None:
        yield _Block([surface_from(part)], name, part.material, part._up)
    else:  # a plane cuts each instance differently
        plain = part.replace(instances=None, instance_data=None)
        for matrix in part.instances if part.transform is None else part.transform @ part.instances:
            yield from _blocks_of(plain.replace(transform=matrix), name)


def _pieces_of(blocks: Sequence[_Block]) -> Iterator[Dataset]:
    return (piece for block in blocks for piece in block.pieces)


def _shows_cells(piece: Dataset) -> bool:
    if piece.grid:
        return piece.shown is None or bool(piece.shown.any())
    return any(len(block.cells) for block in piece.blocks)


def _with_point_data(blocks: Sequence[_Block]) -> list[Dataset]:
    """The pieces that show some cells, without the others, and with every array on their points."""
    pieces = [piece for block in blocks for piece in drawn_pieces(block.pieces).values() if piece.cell_count]
    return list(filter(_shows_cells, (averaged(ghosts.without_hidden(piece)) for piece in pieces)))


class Filters:
    """The keywords of `load` that choose what is made of a model, checked."""

    def __init__(
        self,
        blocks: str | Sequence[str] | None = None,
        cell_to_point: bool = False,
        clip: Any = None,
        slice: Any = None,
        threshold: Any = None,
        contour: Any = None,
        streamlines: Any = None,
        volume: bool = False,
    ) -> None:
        self._cell_to_point, self._volume = (
            checks.flag("cell_to_point", cell_to_point),
            checks.flag("volume", volume),
        )
        if slice is not None and (clip is not None or volume):
            raise InputError(f"load takes {'volume' if clip is None else 'clip'} or slice, not both")
        self._is_slice = slice is not None
        self._plane = checked_plane("slice", slice) if self._is_slice else checked_plane("clip", clip)
        patterns = [blocks] if isinstance(blocks, str) or not np.iterable(blocks) else blocks
        self._patterns = (
            None if blocks is None else [checks.text("each of blocks", each) for each in patterns]
        )
        self._threshold = None if threshold is None else selections.checked_threshold(threshold)
        self._contour = None if contour is None else selections.checked_contour(contour)
        self._streamlines = None if streamlines is None else selections.checked_streamlines(streamlines)

    def objects_in(self, model: Model, look: Mapping[str, Any] | None = None) -> list[SceneObject]:
        """`look` has the arguments of `Material` that they will get, if those are known."""
        shown = array_name((look or {}).get("scalars"))
        if not model.point_count:
            raise NothingToDraw("it has no vertices")
        labels = [part for part in model.parts if isinstance(part, Label)]
        parts = [(part, name) for part, name in self.chosen_parts(model) if not isinstance(part, Label)]
        return [*self._made_of(parts, shown), *labels]

    def _made_of(self, parts: list[tuple[Part, str | None]], shown: str | None) -> list[SceneObject]:
        cut = self._plane and cut_through(box_around(part for part, _ in parts), self._plane, self._is_slice)
        resamples = self._volume and not all(isinstance(part, Volume) for part, _ in parts)
        if not (self._threshold or self._contour or self._streamlines or resamples):
            objects = [each for part, name in parts for each in self._plainly(part, name, cut)]
            if not objects:
                raise NothingToDraw(
                    "the plane leaves nothing of the model" if cut else "none of its cells can be seen"
                )
            return objects
        blocks = self._within_threshold([block for part, name in parts for block in _blocks_of(part, name)])
        if cut and cut.is_slice:
            blocks, cut = [each._replace(pieces=[self._surface(each, cut)]) for each in blocks], None
        if not (self._contour or self._streamlines or self._volume):
            objects = [shape for each in blocks for shape in each.objects(self._surface(each, cut))]
        else:
            objects = [
                *self._contours(blocks, cut),
                *self._lines(blocks, cut),
                *self._volumes(blocks, cut, shown),
            ]
        if not objects:
            raise Emptied("nothing of the model is left")
        return objects

    def chosen_parts(self, model: Model) -> list[tuple[Part, str | None]]:
        """Those that `blocks` picks, each with its name."""
        paths = model.all_paths
        names, numbers = block_names(paths), {n for n in range(len(paths)) if n not in model.boundaries}

        def matching(pattern: str) -> set[int]:
            found = {
                number
                for number, path in enumerate(paths)
                for name in (*path, "/".join(path))
                if name == pattern or fnmatchcase(name, pattern)
            }
            if not found:
                known = [repr(name) for name in dict.fromkeys(names) if name]
                listed = ", ".join(known[:_MOST_NAMES]) + ", ..." * (len(known) > _MOST_NAMES)
                raise InputError(
                    f"no block is called {pattern!r}; "
                    + (f"choose from {listed}" if known else "none has a name")
                )
            return found

        if self._patterns is not None:
            numbers = set().union(*map(matching, self._patterns))
        return [(model.parts[number], names[number]) for number in sorted(numbers)]

    def _surface(self, block: _Block, cut: PlaneCut | None) -> Dataset:
        return surface_of(block.pieces, cut, self._cell_to_point)

    def _plainly(self, part: Part, name: str | None, cut: PlaneCut | None) -> list[SceneObject]:
        if isinstance(part, Volume) and not self._is_slice:
            return [part._with(_cut_by=part._cut_by + _planes(cut))]
        if isinstance(part, list) or cut or (self._cell_to_point and part.cell_data):
            return [
                shape for each in _blocks_of(part, name) for shape in each.objects(self._surface(each, cut))
            ]
        return [part if part.name == name else part.replace(name=name)]

    def _having(self, selection: selections.Selection, blocks: list[_Block]) -> list[_Block]:
        selection.check_among(_pieces_of(blocks))
        return [each for each in blocks if any(map(selection.is_in, each.pieces))]

    def _within_threshold(self, blocks: list[_Block]) -> list[_Block]:
        """Hide the cells whose own value, or else that of any corner, is out of range."""
        if not self._threshold:
            return blocks
        (selection, low, high), has_any = self._threshold, False

        def hiding(piece: Dataset) -> Dataset:
            nonlocal has_any
            rate = "cells" if selection.name in piece.cell_data else "points"
            values = selection(piece.cell_data if rate == "cells" else piece.point_data)
            values = np.full(len(piece.points), np.nan) if values is None else np.asarray(values)
            is_inside = (low <= values) & (values <= high)
            has_any |= bool(is_inside.any())
            return ghosts.hiding(piece, **{rate: ~is_inside})

        kept = [
            each._replace(pieces=list(map(hiding, each.pieces))) for each in self._having(selection, blocks)
        ]
        if not has_any:
            spread = selection.spread(_pieces_of(blocks))
            raise Emptied(f"no cell lies in the threshold's {low:g} to {high:g}: {spread}")
        return kept

    def _contours(self, blocks: list[_Block], cut: PlaneCut | None) -> list[SceneObject]:
        if not self._contour:
            return []
        from swr.datasets.contours import contours_of

        (selection, levels), objects, is_met = self._contour, [], np.zeros(len(self._contour[1]), bool)
        for block in (blocks := self._having(selection, blocks)):
            surface, has_each = contours_of(block.pieces, selection, levels, self._cell_to_point)
            objects += block.objects(surface_of([surface], cut) if cut and has_each.any() else surface)
            is_met |= has_each
        if not is_met.all():
            missed = ", ".join(f"{level:.8g}" for level in np.array(levels)[~is_met])
            cause = f"there is no contour at {missed}: {selection.spread(_pieces_of(blocks))}"
            if not (is_met.any() or self._streamlines or self._volume):
                raise Emptied(cause)
            warnings.warn(cause, stacklevel=1)
        return objects

    def _lines(self, blocks: list[_Block], cut: PlaneCut | None) -> list[SceneObject]:
        if not self._streamlines:
            return []
        from swr.datasets.streamlines import streamlines_of

        selection, seeds = self._streamlines
        blocks, name = self._having(selection, blocks), selection.name
        if cut:
            blocks = [
                each._replace(pieces=[_near_side(piece, cut) for piece in each.pieces]) for each in blocks
            ]
        pieces = [each for each in _with_point_data(blocks) if name in each.point_data]
        if any(each.point_data[name].shape[1:] not in ((2,), (3,)) for each in pieces):
            raise InputError(f"streamlines need a vector of two or three components, which {name!r} is not")
        top = max((block.shape.dimension for each in pieces for block in each.blocks), default=0)
        top = 3 if any(each.grid for each in pieces) else top
        pieces = [
            each.changed(blocks=each.blocks_of(top)) for each in pieces if each.grid or each.blocks_of(top)
        ]
        if top < 2:
            raise InputError("streamlines need faces or solid cells to run through")
        lines = streamlines_of(pieces, name, seeds, math.dist(*box_around([pieces])))
        if not lines.cell_count:
            raise Emptied(
                f"there are no streamlines: the seeds lie outside the cells, or {name!r} is zero there"
            )
        return _Block([], None, _TUBES, blocks[0].up).objects(surface_of([lines], cut))

    def _volumes(self, blocks: list[_Block], cut: PlaneCut | None, shown: str | None) -> list[SceneObject]:
        if not self._volume:
            return []
        from swr.io.volumes import volume_of

        solids = [each for each in _with_point_data(blocks) if each.has_solids]
        if self._threshold and not solids:
            return []
        if not solids and not np.ptp(box_around(each.pieces for each in blocks), axis=0).all():
            return [_as_picture(shape) for each in blocks for shape in each.objects(self._surface(each, cut))]
        return [
            volume_of(solids, shown, cut_by=_planes(cut), name=blocks[0].name if len(blocks) == 1 else None)
        ]


def _as_picture(shape: SceneObject) -> SceneObject:
    """A scan of one slice has no inside, so it shows its own colours or its first array."""
    name = next(iter(shape.point_data), None) if shape.colors is None else None
    return shape.replace(material=Material(scalars=name, lighting="none"))


def _planes(cut: PlaneCut | None) -> tuple[Any, ...]:
    return ((tuple(cut.origin.tolist()), tuple(cut.normal.tolist())),) if cut else ()


def _near_side(piece: Dataset, cut: PlaneCut) -> Dataset:
    """Hide the cells that a clip removes whole."""
    is_kept, has_kept = cut.heights(piece) < 0, np.zeros(piece.cell_count, bool)
    for corner in grids.corner_views(piece.grid, is_kept) if piece.grid else ():
        has_kept |= corner.ravel()
    for block in piece.blocks:
        has_kept[block.cells[is_kept[block.nodes].any(axis=1)]] = True
    return ghosts.hiding(piece, cells=~has_kept)
