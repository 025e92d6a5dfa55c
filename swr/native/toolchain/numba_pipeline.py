"""Cuts Numba down to what kernels need of it: from Python's bytecode to LLVM IR that is not yet optimized.

Left alone, it would make machine code of each helper, and again in each of its callers, after passes for
closures, arrays and reference counts. That is most of its time. Only the compiler's own process imports this.
"""

from collections.abc import Callable
from functools import cache
from typing import Any

from numba.core import base, typed_passes, types, untyped_passes
from numba.core.codegen import CodeLibrary
from numba.core.compiler import CompilerBase
from numba.core.compiler_machinery import PassManager
from numba.core.registry import cpu_target

_PASSES = (
    untyped_passes.TranslateByteCode,
    untyped_passes.FixupArgs,
    untyped_passes.IRProcessing,
    untyped_passes.GenericRewrites,
    untyped_passes.ReconstructSSA,
    typed_passes.NopythonTypeInference,
    typed_passes.PreLowerStripPhis,
    typed_passes.NativeLowering,
    typed_passes.NoPythonBackend,
)


class KernelCompiler(CompilerBase):
    def define_pipelines(self) -> list[PassManager]:
        passes = PassManager("kernel")
        passes._ENFORCING = False  # or each pass is followed by a new analysis of the variables' lives
        for each in _PASSES:
            passes.add_pass(each)
        passes.finalize()
        return [passes]


class TextLibrary(CodeLibrary):
    """Holds one function's IR as text, and the libraries of those that it calls."""

    has_dynamic_globals = False
    get_function = get_llvm_str = get_asm_str = None

    def __init__(self, codegen: Any, name: str) -> None:
        super().__init__(codegen, name)
        self.texts: list[str] = []
        self.callees: list[TextLibrary] = []

    def add_linking_library(self, library: "TextLibrary") -> None:
        self.callees.append(library)

    def add_ir_module(self, module: Any) -> None:
        self.texts.append(str(module))

    def finalize(self) -> None:
        pass

    def get_pointer_to_function(self, name: str) -> int:
        return 0

    def all_texts(self) -> list[str]:
        """Its IR, and that of all that it calls, however indirectly."""
        reached = [self]
        for library in reached:
            reached += [callee for callee in dict.fromkeys(library.callees) if callee not in reached]
        return [text for library in reached for text in library.texts]


def _remembering(resolve: Callable[..., Any]) -> Callable[..., Any]:
    """Memoize a function whose last two arguments are the types of a call's arguments and of its keywords."""
    known = cache(lambda *key: resolve(*key, {}))
    return lambda *given: resolve(*given) if given[-1] else known(*given[:-2], tuple(given[-2]))


# Numba would try every template of an operator again, for each use and in each round of inference.
_typing = cpu_target.typing_context
_typing.resolve_function_type = _remembering(_typing.resolve_function_type)
types.Function.get_call_type = _remembering(types.Function.get_call_type)
_typing.resolve_getattr, base._has_loc = cache(_typing.resolve_getattr), cache(base._has_loc)

_codegen = cpu_target.target_context.codegen()
_codegen._library_class, _codegen.set_env = TextLibrary, lambda name, environment: None
