"""All that swr asks of the operating system. `system` is the one that this process runs on.

`SWR_ONLY_POSIX=1` makes Linux take the path of macOS, for tests and for sandboxes that forbid its own calls.
"""

import platform
import sys

from swr.knobs import switch
from swr.system.interface import System

system: System

if sys.platform == "win32":
    from swr.system.windows import Windows

    system = Windows()
else:
    from swr.system.linux import Linux
    from swr.system.posix import Posix
    from swr.system.syscall_numbers import SYSCALLS

    _has_linux_calls = sys.platform == "linux" and platform.machine() in SYSCALLS
    system = Linux() if _has_linux_calls and not switch("SWR_ONLY_POSIX") else Posix()
