"""From a generator to LLVM IR, and from IR to object code.

Every entry point has the same C signature: pointers and 64-bit integers in, a 64-bit integer out.
"""

from collections.abc import Callable, Sequence
from functools import cache
from typing import Any

from llvmlite import binding, ir

from swr.native.simd.builder import PTR, current, emitting
from swr.native.simd.memory import Pointer
from swr.native.simd.target import Target
from swr.native.simd.value import Value, i64, ir_type
from swr.native.toolchain.garbage import collection_paused
from swr.native.toolchain.llvm_errata import fence_bit_merges

ENTRY = "swr_entry"
# What `linker` takes. It keeps code and data together, so a constant is an operand and needs no register.
_POSITION_INDEPENDENT = {"reloc": "pic", "codemodel": "small"}


def generate(body: Callable[..., Any], parameters: Sequence[Any], target: Target) -> str:
    """The IR of a function whose code `body` emits.

    Each parameter is `int`, or the type that it points to. `body` may return an integer value.
    """
    module = ir.Module()
    signature = ir.FunctionType(ir_type(i64), [ir_type(i64) if kind is int else PTR for kind in parameters])
    function = ir.Function(module, signature, ENTRY)
    function.attributes.add("nounwind")
    entry, start = function.append_basic_block("prologue"), function.append_basic_block("start")
    ir.IRBuilder(entry).branch(start)
    builder = ir.IRBuilder(start)
    with emitting(builder, target), collection_paused():
        current.arguments = [
            Value(a, i64) if kind is int else Pointer(a, kind) for a, kind in zip(function.args, parameters)
        ]
        result = body(*current.arguments)
        builder.ret(i64(0 if result is None else result).handle)
    return str(module)


@cache
def _initialize() -> None:
    binding.initialize_all_targets()
    binding.initialize_all_asmprinters()


def new_target_machine(target: Target) -> Any:
    _initialize()
    features = target.llvm_features
    if target.lanes == 16 and target.is_x86:
        features += ",-prefer-256-bit"
    model = _POSITION_INDEPENDENT if target.system == "linux" else {}
    return binding.Target.from_triple(target.triple).create_target_machine(
        cpu=target.cpu, features=features, opt=2, jit=True, **model
    )


target_machine = cache(new_target_machine)


def _tidy(module: Any, machine: Any) -> None:
    """Run the few passes that generated code needs: it is already vectorized, inlined and unrolled."""
    builder = binding.create_pass_builder(machine, binding.create_pipeline_tuning_options(speed_level=1))
    passes = binding.create_new_module_pass_manager()
    passes.add_sroa_pass()
    passes.add_aggressive_dce_pass()
    passes.add_instruction_combine_pass()
    passes.add_simplify_cfg_pass()
    passes.run(module, builder)


def _optimize_fully(module: Any, machine: Any) -> None:
    options = binding.create_pipeline_tuning_options(speed_level=2)
    options.loop_unrolling = False  # kernels are vectorized by hand, and unrolling them only costs time
    builder = binding.create_pass_builder(machine, options)
    builder.getModulePassManager().run(module, builder)


def _parse(text: str, context: Any) -> Any:
    """Parse IR into a module that only its context frees, or the garbage collector could free it twice."""
    module = binding.parse_assembly(text, context)
    module._owned = True
    return module


def optimize(text: str, target: Target, fully: bool = False, linked: Sequence[str] = ()) -> Any:
    machine, context = target_machine(target), binding.create_context()
    module = _parse(text, context)
    for other in linked:
        module.link_in(binding.parse_assembly(other, context))
    module.triple, module.data_layout = target.triple, str(machine.target_data)
    for symbol in (*module.functions, *module.global_variables):
        if not symbol.is_declaration and symbol.name != ENTRY:
            symbol.linkage = "internal"
    module.verify()
    (_optimize_fully if fully else _tidy)(module, machine)
    if target.has("avx512f") and (fenced := fence_bit_merges(text := str(module))) != text:
        return _parse(fenced, binding.create_context())
    return module


def object_code(module: Any, target: Target) -> bytes:
    return target_machine(target).emit_object(module)


def assembly(module: Any, target: Target) -> str:
    return target_machine(target).emit_assembly(module)
