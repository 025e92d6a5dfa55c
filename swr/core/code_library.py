"""The machine code of this process, by code id: kernels, and functions generated from state."""

import threading
from collections.abc import Callable, Hashable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, Protocol

from swr.core import limits, profiler
from swr.core.heap import Block, Heap
from swr.core.records import Code
from swr.core.topology import this_machine
from swr.errors import OutOfMemory
from swr.native.simd.memory import MAX_CODE_IDS
from swr.native.simd.target import host_target
from swr.native.toolchain import build, cache, codegen, loader
from swr.state.buckets import Bucket

_COMPILER_BYTES = 350 << 20


class Variant(Hashable, Protocol):
    """All the state that shapes a generated function. Its `repr` names the code in the cache.

    If it `takes_two_vectors`, each value is two of AVX2's registers, since one chain of steps idles the CPU.
    """

    @property
    def parameters(self) -> Sequence[Any]: ...

    def emit(self, *args: Any) -> Any: ...


def _generate(variant: Variant, dump: Path | None) -> bytes:
    name = cache.key(("tgsi", "jit"), repr(variant))
    code = None if dump else cache.read(name)
    if code is None:
        target = host_target()
        if target.lanes == 8 and getattr(variant, "takes_two_vectors", False):
            target = replace(target, lanes=16)
        text = codegen.generate(variant.emit, variant.parameters, target)
        module = codegen.optimize(text, target)
        if dump:
            dump.mkdir(parents=True, exist_ok=True)
            stem = dump / f"{type(variant).__name__}_{name[:8]}"
            Path(f"{stem}.ll").write_text(text)
            Path(f"{stem}.opt.ll").write_text(str(module))
            Path(f"{stem}.asm").write_text(codegen.assembly(codegen.optimize(text, target), target))
        code = codegen.object_code(module, target)
        cache.write(name, code)
    return code


def most_compilers() -> int:
    """One more than the cores, which evens out their unequal shares, if there is the memory."""
    cores = this_machine().usable_cores
    return max(min(cores + (cores > 1), limits.memory_left() // _COMPILER_BYTES), 1)


class Library:
    """The process's compiled code. The image of each object goes into the heap, for worker processes."""

    def __init__(self, heap: Heap) -> None:
        self._heap = heap
        self._lock = threading.RLock()
        self._ids: dict[Hashable, int] = {}
        self._images: list[Block | None] = [None]  # id zero means no code

    def __len__(self) -> int:
        return len(self._images)

    def entry(self, code_id: int) -> Code:
        block = self._images[code_id]
        return Code(block.offset, block.size) if block else Code()

    def _add(self, key: Hashable, code: bytes) -> None:
        code_id = len(self._images)
        if code_id == MAX_CODE_IDS:
            raise OutOfMemory(f"a process can hold {MAX_CODE_IDS:,} compiled functions, and this one is full")
        loader.process.code[code_id], image = loader.link_for_sharing(code)
        self._images.append(self._heap.upload(image) if image else None)
        self._ids[key] = code_id

    def kernels(self, *names: str) -> list[int]:
        """The code ids of kernels named "module:function". Missing ones are compiled in parallel."""
        with self._lock:
            missing = [name for name in names if name not in self._ids]
            if missing:
                with profiler.bucket(Bucket.APICompile):
                    for name, code in zip(missing, build.kernel_objects(missing, most_compilers())):
                        self._add(name, code)
            return [self._ids[name] for name in names]

    def generated(self, variant: Variant, dump: bool = False, folder: str = "") -> int:
        with self._lock:
            if variant not in self._ids:
                with profiler.bucket(Bucket.APICompile), loader.llvm_lock:
                    self._add(variant, _generate(variant, Path(folder) if dump else None))
            return self._ids[variant]

    @staticmethod
    def function(code_id: int, parameter_count: int) -> Callable[..., int]:
        return loader.python_callable(loader.process.code[code_id], parameter_count)
