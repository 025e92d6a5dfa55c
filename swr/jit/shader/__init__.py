"""TGSI to vector code: each channel of a register is one vector, and each lane is one invocation.

`plan` decides what is worth emitting, `emitter` walks that plan under execution masks, `operands` reads and
writes registers, and `resources` finds textures and memory. `formulas`, `wide` and `subgroups` have one row
for each arithmetic opcode, and `watchdog` stops a loop that never ends.
"""

from swr.jit.shader.emitter import Result, run
from swr.jit.shader.environment import Environment
from swr.jit.shader.groups import run_group
from swr.jit.shader.plan import inputs_read

__all__ = ["Environment", "Result", "inputs_read", "run", "run_group"]
