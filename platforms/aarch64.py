"""Debian's Python for AArch64 Linux, under qemu's user mode. It needs no binfmt_misc."""

import os
import shlex
import sys
from collections.abc import Mapping
from pathlib import Path

from platforms.guest import PYTHON_VERSION, Guest, call

_RELEASE = "bookworm"  # the one with that Python
_CPU = "neoverse-n1"
# The script is its own `sys.executable`, so that child processes are emulated too. The exception is the
# compiler of swr's own kernels, which would take a quarter of an hour.
_LAUNCHER = """#!/bin/sh
case "$CROSS_COMPILE $2 $3" in
1*compiler_process*" swr."*) shift 2; exec {host} -m platforms.cross_compiler "$@" ;;
esac
exec qemu-aarch64-static -cpu {cpu} -L {system} -0 "$0" {system}/usr/bin/python{version} "$@"
"""


class AArch64(Guest):
    debian_packages = ("qemu-user-static", "mmdebstrap")
    wheel_tags = ("manylinux_2_28_aarch64", "manylinux_2_27_aarch64", "manylinux2014_aarch64")
    site_packages = "usr/lib/python3/dist-packages"
    test_extras = "test"

    def _install_python(self) -> None:
        wanted = "--include=python3,libstdc++6,libgomp1"
        call("mmdebstrap", "--quiet", "--arch=arm64", "--variant=extract", wanted, _RELEASE, self.system)

    def _prepare(self) -> tuple[list[str | Path], Mapping[str, str]]:
        launcher, places = (
            self.system / "usr/bin/emulated-python",
            {"host": sys.executable, "system": self.system},
        )
        quoted = {name: shlex.quote(str(path)) for name, path in places.items()}
        launcher.write_text(_LAUNCHER.format(cpu=_CPU, version=PYTHON_VERSION, **quoted), "utf-8")
        launcher.chmod(0o755)
        return [launcher], {"CROSS_COMPILE": os.environ.get("CROSS_COMPILE", "1")}
