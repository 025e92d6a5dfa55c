"""Stands in for swr's compiler process: it runs on this CPU, and makes kernels for the emulated one."""

import os
import pickle
import sys
from dataclasses import replace


def main(names: list[str]) -> None:
    cpu, features = os.environ.pop("NUMBA_CPU_NAME"), os.environ.pop("NUMBA_CPU_FEATURES")

    from fuzz.foreign import TARGETS, kernel_modules
    from swr.knobs import switch
    from swr.native.toolchain import codegen

    target = replace(
        TARGETS["aarch64"],
        cpu=cpu,
        features=tuple(name.removeprefix("+") for name in features.split(",") if name),
        checks_bounds=switch("SWR_CHECK_BOUNDS"),
    )
    modules = kernel_modules(target, names)
    objects = {name: codegen.object_code(module, target) for name, module in zip(names, modules)}
    sys.stdout.buffer.write(pickle.dumps(objects))


if __name__ == "__main__":
    main(sys.argv[1:])
