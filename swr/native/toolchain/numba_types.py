"""Teaches Numba the vocabulary of generators, so that a vector operation is defined only once.

Numba sees vectors and pointers as opaque types. To type an operation on them, or a call to a plain
function of this package, it is run once into a scratch function; to compile it, it is run into the
real one. Integers of every width reach Numba as `int64`, which avoids its mixed-sign promotion to float.

This changes Numba's global registries, so only the compiler's own process imports it.
"""

import operator
from collections.abc import Callable
from functools import cache
from types import FunctionType
from typing import Any

from llvmlite import ir
from numba.core import types
from numba.core.datamodel import models
from numba.core.imputils import lower_builtin, lower_constant, lower_getattr_generic, lower_setattr_generic
from numba.core.registry import cpu_target
from numba.core.typing.templates import (
    AbstractTemplate,
    AttributeTemplate,
    infer_getattr,
    infer_global,
    signature,
)
from numba.extending import register_model, typeof_impl

from swr.native.simd.builder import PTR, current, emitting
from swr.native.simd.layout import Record
from swr.native.simd.memory import Pointer
from swr.native.simd.target import host_target
from swr.native.simd.value import Scalar, Value, boolean, f32, f64, i64, ir_type

current.tracks_origins = False

_NUMBA_POINTER = ir.IntType(8).as_pointer()  # Numba cannot hold one of LLVM's opaque pointers


def _recast(builder: ir.IRBuilder, pointer: Any, to: Any) -> Any:
    instruction = ir.CastInstr(builder.block, "bitcast", pointer, to)
    builder._insert(instruction)
    return instruction


class Native(types.Type):
    ir_type: Any


class VectorType(Native):
    def __init__(self, element: Scalar, lanes: int) -> None:
        self.element, self.lanes, self.ir_type = element, lanes, ir_type(element, lanes)
        super().__init__(f"{element}x{lanes}")


class PointerType(Native):
    def __init__(self, target: Any) -> None:
        self.target, self.ir_type = target, _NUMBA_POINTER
        super().__init__(f"Pointer({getattr(target, '__name__', target)})")

    @property
    def key(self) -> Any:
        return self.target


class Static(types.Callable, types.Dummy):
    """A Python object that is known when compiling: an element type, a record class or a generator."""

    def __init__(self, value: Any) -> None:
        self.value = value
        super().__init__(f"Static({getattr(value, '__name__', value)})")

    @property
    def key(self) -> Any:
        return self.value

    def get_call_type(self, context: Any, args: tuple[Any, ...], keywords: dict[str, Any]) -> Any:
        if keywords:
            raise TypeError(f"a kernel passes arguments to {self} by position")
        return _signature(self.value, tuple(args))

    def get_call_signatures(self) -> tuple[list[Any], bool]:
        return [], True

    def get_impl_key(self, sig: Any) -> Any:
        _register_lowering(self, self.value)
        return self


@register_model(VectorType)
@register_model(PointerType)
class _NativeModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Native) -> None:
        super().__init__(manager, numba_type, numba_type.ir_type)


register_model(Static)(models.OpaqueModel)
lower_constant(Static)(lambda context, builder, numba_type, value: context.get_dummy_value())
typeof_impl.register(Scalar)(lambda value, context: Static(value))
typeof_impl.register(type(Record))(lambda value, context: Static(value))
typeof_impl.register(FunctionType)(
    lambda function, context: Static(function) if function.__module__.startswith(("swr.", "tests.")) else None
)

_NUMBA_SCALARS = {boolean: types.boolean, f32: types.float32, f64: types.float64}


def _wrap(numba_type: Any, handle: Any, builder: ir.IRBuilder) -> Any:
    """What a generator receives for one of Numba's values."""
    if isinstance(numba_type, Static):
        return numba_type.value
    if isinstance(numba_type, types.Literal):
        return numba_type.literal_value
    if isinstance(numba_type, VectorType):
        return Value(handle, numba_type.element, numba_type.lanes)
    if isinstance(numba_type, PointerType):
        return Pointer(_recast(builder, handle, PTR), numba_type.target)
    if isinstance(numba_type, types.BaseTuple):
        items = [_wrap(item, builder.extract_value(handle, k), builder) for k, item in enumerate(numba_type)]
        return (
            numba_type.instance_class(*items)
            if isinstance(numba_type, types.BaseNamedTuple)
            else tuple(items)
        )
    if isinstance(numba_type, types.IntEnumMember):
        return Value(handle, i64)
    if isinstance(numba_type, types.Integer):
        return Value(handle, Scalar("i" if numba_type.signed else "u", numba_type.bitwidth))
    return Value(handle, next(ours for ours, theirs in _NUMBA_SCALARS.items() if theirs == numba_type))


def _unwrap(result: Any, builder: ir.IRBuilder) -> tuple[Any, Any]:
    """Numba's type and value for what a generator returned."""
    context = cpu_target.target_context
    if result is None:
        return types.none, context.get_dummy_value()
    if isinstance(result, Pointer):
        return PointerType(result._target), _recast(builder, result._handle, _NUMBA_POINTER)
    if isinstance(result, tuple):
        item_types, handles = zip(*(_unwrap(item, builder) for item in result))
        tuple_type = types.BaseTuple.from_types(item_types, type(result))
        return tuple_type, context.make_tuple(builder, tuple_type, handles)
    if isinstance(result, Value) and result.lanes > 1:
        return VectorType(result.type, result.lanes), result.handle
    if isinstance(result, Value) and result.type in _NUMBA_SCALARS:
        return _NUMBA_SCALARS[result.type], result.handle
    return types.int64, i64(result).handle


def _run(
    generator: Callable[..., Any], arg_types: Any, handles: Any, builder: ir.IRBuilder
) -> tuple[Any, Any]:
    with emitting(builder, host_target()):
        args = [_wrap(arg_type, handle, builder) for arg_type, handle in zip(arg_types, handles)]
        return _unwrap(generator(*args), builder)


@cache
def _signature(generator: Callable[..., Any], arg_types: tuple[Any, ...]) -> Any:
    ir_types = [cpu_target.target_context.get_value_type(arg_type) for arg_type in arg_types]
    scratch = ir.Function(ir.Module(), ir.FunctionType(ir.VoidType(), ir_types), "scratch")
    result_type, _ = _run(generator, arg_types, scratch.args, ir.IRBuilder(scratch.append_basic_block()))
    return signature(result_type, *arg_types)


def _lowering(generator: Callable[..., Any]) -> Callable[..., Any]:
    return lambda context, builder, sig, args: _run(generator, sig.args, args, builder)[1]


@cache
def _register_lowering(key: Static, generator: Callable[..., Any]) -> None:
    cpu_target.target_context.insert_func_defn([(_lowering(generator), key, (types.VarArg(types.Any),))])


def _register_operator(function: Callable[..., Any], arity: int) -> None:
    def generic(self: Any, args: tuple[Any, ...], keywords: Any) -> Any:
        if any(isinstance(arg, Native) for arg in args[:2]):
            return _signature(function, tuple(map(types.unliteral, args)))
        return None

    infer_global(function)(type(f"Native_{function.__name__}", (AbstractTemplate,), {"generic": generic}))
    lower_builtin(function, Native, *[types.Any] * (arity - 1))(_lowering(function))
    if arity == 2:
        lower_builtin(function, types.Number, Native)(_lowering(function))
        lower_builtin(function, types.Boolean, Native)(_lowering(function))


_IN_PLACE = "add sub mul truediv and or xor lshift rshift"
_OPERATORS = {
    1: "neg invert",
    2: "add sub mul truediv floordiv mod and_ or_ xor lshift rshift lt le gt ge eq ne getitem "
    + " ".join(f"i{name}" for name in _IN_PLACE.split()),
    3: "setitem",
}
for _arity, _names in _OPERATORS.items():
    for _name in _names.split():
        _register_operator(getattr(operator, _name), _arity)
_register_operator(abs, 1)


@cache
def _getter(name: str) -> Callable[[Pointer], Any]:
    return operator.attrgetter(name)


@infer_getattr
class _Fields(AttributeTemplate):
    key = PointerType

    def generic_resolve(self, pointer: PointerType, name: str) -> Any:
        if name in getattr(pointer.target, "field_kinds", {}):
            return _signature(_getter(name), (pointer,)).return_type
        return None


@lower_getattr_generic(PointerType)
def _read_field(context: Any, builder: ir.IRBuilder, pointer: PointerType, handle: Any, name: str) -> Any:
    return _run(_getter(name), [pointer], [handle], builder)[1]


@lower_setattr_generic(PointerType)
def _write_field(context: Any, builder: ir.IRBuilder, sig: Any, args: Any, name: str) -> None:
    _run(lambda record, value: setattr(record, name, value), sig.args, args, builder)
