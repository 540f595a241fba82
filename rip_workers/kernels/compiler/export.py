"""Turns a numba function into machine code that needs neither numba nor Python to run."""

import importlib
from collections.abc import Callable
from typing import Any, TypeVar, cast

import llvmlite.binding as llvm
import numba
import numpy as np
from llvmlite import ir
from numba import extending, types
from numba.core import compiler
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import cpu_target

from rip_workers.kernels.compiler.target import ENTRY, Kinds, processor

Function = TypeVar("Function", bound=Callable[..., Any])
_LOOPS = "rip_workers.kernels.loops"
_WORD = ir.IntType(64)


def intrinsic(definition: Callable[..., Any]) -> Callable[..., Any]:
    """numba's `intrinsic`, typed so that kernels may call the result without the definition's first parameter."""
    return cast(Callable[..., Any], extending.intrinsic(definition))


def inlined(function: Function) -> Function:
    """Marks a function to be compiled into its callers. It counts no references and cannot allocate."""
    return extending.register_jitable(_nrt=False, error_model="numpy", forceinline=True, boundscheck=False)(function)


@global_compiler_lock
def object_code(name: str, constants: tuple[object, ...], kinds: Kinds, machine: llvm.TargetMachine) -> bytes:
    """Compiles the loop that `Native` names, for arguments of these kinds, to an object file that exports ENTRY."""
    module_name, function_name = name.split(".")
    function = getattr(importlib.import_module(f"{_LOOPS}.{module_name}"), function_name)
    if constants:
        function = function(*constants)
    members = tuple(
        types.int64 if kind is None else types.Array(numba.from_dtype(np.dtype(kind[0])), kind[1], "C")
        for kind in kinds
    )
    flags: Any = compiler.Flags()
    flags.no_compile = flags.no_cpython_wrapper = flags.no_cfunc_wrapper = flags.forceinline = True
    flags.nrt, flags.error_model = False, "numpy"
    # Ahead-of-time code generation, so that numba does not also make machine code of its own.
    context = cpu_target.target_context.with_aot_codegen(name, cpu_name=processor()[0])
    library = context.codegen().create_library(name)
    result = compiler.compile_extra(
        cpu_target.typing_context, context, function, members, types.void, flags, {}, library=library
    )
    library.add_ir_module(_entry(result, members))
    library.finalize()
    return _emit(name, library.get_llvm_str(), machine)


def _entry(result: Any, members: tuple[Any, ...]) -> ir.Module:
    """Builds ENTRY, which turns the words that `Native` passes back into integers and arrays and calls the kernel."""
    context = result.target_context
    module = result.library.create_ir_module(ENTRY)
    entry = ir.Function(module, ir.FunctionType(ir.VoidType(), [_WORD.as_pointer()]), ENTRY)
    builder = ir.IRBuilder(entry.append_basic_block())
    count = sum(1 + getattr(member, "ndim", 0) for member in members)
    words = iter([builder.load(builder.gep(entry.args[0], [_WORD(index)])) for index in range(count)])
    values = []
    for member in members:
        if member == types.int64:
            values.append(next(words))
            continue
        array = context.make_array(member)(context, builder)
        data = builder.inttoptr(next(words), array.data.type)
        shape = [next(words) for _ in range(member.ndim)]
        strides = [_WORD(member.dtype.bitwidth // 8)]
        for extent in reversed(shape[1:]):
            strides.insert(0, builder.mul(strides[0], extent))
        context.populate_array(array, data=data, shape=shape, strides=strides, itemsize=strides[-1], meminfo=None)
        values.append(array._getvalue())
    context.call_conv.call_function(
        builder, context.declare_function(module, result.fndesc), types.void, members, values
    )
    builder.ret_void()
    return module


def _emit(name: str, assembly: str, machine: llvm.TargetMachine) -> bytes:
    """Returns the machine code of ENTRY and what it uses. Raises RuntimeError if it needs numba's runtime or Python."""
    module = llvm.parse_assembly(assembly, llvm.create_context())
    for symbol in (*module.functions, *module.global_variables):
        if not symbol.is_declaration and symbol.name != ENTRY and not symbol.name.startswith("llvm."):
            symbol.linkage = "internal"
    passes = llvm.create_new_module_pass_manager()
    passes.add_global_dead_code_eliminate_pass()
    passes.run(module, llvm.create_pass_builder(machine, llvm.create_pipeline_tuning_options(speed_level=1)))
    needs = [symbol.name for symbol in module.functions if symbol.is_declaration and symbol.name[:5] != "llvm."]
    if needs:
        raise RuntimeError(f"{name} must neither allocate nor raise, but it needs {', '.join(needs)}")
    return machine.emit_object(module)
