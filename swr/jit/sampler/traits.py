"""What a TGSI texture target says about an instruction's operands."""

from typing import NamedTuple


class TargetTraits(NamedTuple):
    axes: int  # of one image; a cube's faces have two
    is_cube: bool
    is_array: bool
    is_shadow: bool
    is_rectangle: bool
    is_multisampled: bool
    is_buffer: bool

    @property
    def coordinates(self) -> int:
        """How many components of the first operand are coordinates. An array's layer comes next."""
        return 3 if self.is_cube else self.axes

    @property
    def has_levels(self) -> bool:
        return not (self.is_rectangle or self.is_multisampled or self.is_buffer)


def traits_of(target: str) -> TargetTraits:
    return TargetTraits(
        axes=1 if "1D" in target or target == "BUFFER" else 3 if target == "3D" else 2,
        is_cube="CUBE" in target,
        is_array="ARRAY" in target,
        is_shadow="SHADOW" in target,
        is_rectangle="RECT" in target,
        is_multisampled="MSAA" in target,
        is_buffer=target == "BUFFER",
    )
