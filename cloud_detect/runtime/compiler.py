"""Compile a kernel to object code with numba, and load object code without it."""

import functools
import itertools
import os
import sys
from typing import Any

from cloud_detect.runtime import system_faults
from cloud_detect.runtime.arguments import Layout, numba_type, rebuild
from cloud_detect.runtime.dependencies import HELPERS, Function, find_dependencies

_OPTIONS = {"error_model": "numpy", "_nrt": False}
_INLINED_OPTIONS = _OPTIONS | {"forceinline": True, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
#: numba's variables that choose the machine code. A worker is given no others.
CPU_VARIABLES = ("NUMBA_CPU_NAME", "NUMBA_CPU_FEATURES", "NUMBA_ENABLE_AVX")
#: LLVM's name for the least that any CPU of this architecture can do.
BASELINE_CPU = "generic"
#: All that saved code may call: functions of the C library, which every Python process has.
_C_LIBRARY = {"memcpy", "memmove", "memset", "sqrt", "strtod", "strtof"}
_C_LIBRARY |= {"exp", "expf", "expm1", "expm1f", "log", "logf", "log1p", "log1pf"}
_C_LIBRARY |= {"bzero", "__bzero", "memset_pattern16"}  # LLVM makes these of loops, for macOS alone.
#: Bytes that numba takes to import and to compile a small kernel, beyond LLVM's own.
_MEMORY_FOR_NUMBA = 100 << 20

_registered: set[Function] = set()
_engines: list[Any] = []  # Each owns the memory of a loaded kernel.


def compile_with_numba(function: Function) -> Function:
    """Return a kernel as an ordinary numba function, which no later process can reuse."""
    compiled: Function = _numba_for(function).njit(nogil=True, **_OPTIONS)(function)
    return compiled


def _numba_for(kernel: Function) -> Any:
    """Import numba, and register with it the helpers of a kernel."""
    if "numba" not in sys.modules:
        _check_executable_memory()
        if system_faults.memory_left() < _MEMORY_FOR_NUMBA:  # LLVM would abort the process.
            raise MemoryError(system_faults.out_of_memory().reason)
    import numba.extending

    for function in set(find_dependencies(kernel).helpers) - _registered:
        _registered.add(function)
        if lower := HELPERS[function]:
            _register_intrinsic(numba, function, lower)
        else:
            numba.extending.register_jitable(**_INLINED_OPTIONS)(function)
    return numba


def _register_intrinsic(numba: Any, function: Function, lower: Function) -> None:
    @numba.extending.type_callable(function)  # type: ignore[untyped-decorator]
    def infer(context: Any) -> Any:
        def typer(*args: Any) -> Any:
            return lower(numba.types, *args)[0]

        typer.pysig = numba.core.utils.pysignature(function)  # type: ignore[attr-defined]
        return typer

    @numba.extending.lower_builtin(function, numba.types.VarArg(numba.types.Any))  # type: ignore[untyped-decorator]
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return lower(numba.types, *signature.args)[1](context, builder, signature, args)


def compile_to_object_code(function: Function, layout: Layout) -> bytes:
    """Return the object code of ``function`` as a C function named ``kernel``."""
    return _emit(function, _lower(function, layout), _target_machine())


def compile_for_linker(function: Function, layout: Layout, symbols: dict[str, str]) -> list[bytes]:
    """Return an object file for each CPU that ``symbols`` names, fit for a shared library.

    Lowering is done once for them all, so this process must be set to `BASELINE_CPU`.
    """
    import llvmlite.binding as llvm

    if processor() != (BASELINE_CPU, ""):
        raise RuntimeError(f"code for other machines cannot be lowered for {processor()[0]}")
    lowered = _lower(function, layout)
    target = llvm.Target.from_triple(llvm.get_process_triple())
    objects = []
    for cpu, symbol in symbols.items():
        module = lowered.clone()
        entry = module.get_function("kernel")
        entry.name = symbol
        entry.visibility = "hidden"
        machine = target.create_target_machine(cpu=cpu, opt=3, reloc="pic", codemodel="small")
        objects.append(_emit(function, module, machine))
    return objects


def _emit(function: Function, module: Any, machine: Any) -> bytes:
    _optimise(module, machine)
    if unavailable := _unavailable(module):
        raise RuntimeError(f"{function.__name__} needs {', '.join(unavailable)}")
    return bytes(machine.emit_object(module))


def _unavailable(module: Any) -> list[str]:
    needed = {symbol.name for symbol in [*module.functions, *module.global_variables] if symbol.is_declaration}
    return sorted(name for name in needed - _C_LIBRARY if not name.startswith("llvm."))


def _lower(function: Function, layout: Layout) -> Any:
    """Return an LLVM module whose only public symbol is ``kernel``."""
    import llvmlite.binding as llvm

    numba = _numba_for(function)
    types = numba.types
    arguments = numba_type(layout)
    compiled = numba.njit(tuple(arguments), **_INLINED_OPTIONS)(function)

    @numba.extending.intrinsic  # type: ignore[untyped-decorator]
    def unpack(typing_context: Any, words: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            indices = itertools.count()

            def load_next_word() -> Any:
                index = context.get_constant(types.intp, next(indices))
                return builder.load(builder.gep(args[0], [index]), align=1)

            return rebuild(context, builder, arguments, load_next_word)

        return arguments(words), emit

    signature = compiled.nopython_signatures[0].return_type(types.CPointer(types.int64))
    entry = numba.cfunc(signature, **_OPTIONS)(lambda words: compiled(*unpack(words)))

    # With all but the entry made private, LLVM drops numba's error paths wherever it can prove them unreachable.
    module = llvm.parse_assembly(entry.inspect_llvm())
    for symbol in [*module.functions, *module.global_variables]:
        if symbol.name == entry.native_name:
            symbol.name = "kernel"
            symbol.linkage = "external"
        elif not symbol.is_declaration:
            symbol.linkage = "internal"
            if symbol.is_function:
                symbol.name = function.__name__  # For profilers. LLVM adds a number to each.
    return module


def _optimise(module: Any, machine: Any) -> None:
    import llvmlite.binding as llvm

    tuning = llvm.create_pipeline_tuning_options(speed_level=3)
    tuning.loop_vectorization = True
    tuning.slp_vectorization = False  # As in numba.
    builder = llvm.create_pass_builder(machine, tuning)
    passes = builder.getModulePassManager()
    # Only by now is it known that the kernel never fails, so the entry's path for a failure is dropped last.
    if hasattr(passes, "add_ipsccp_pass"):
        passes.add_ipsccp_pass()
        passes.add_simplify_cfg_pass()
        passes.add_strip_dead_prototype_pass()
        passes.run(module, builder)
    else:  # llvmlite 0.44 has these passes only as part of a whole pipeline.
        passes.run(module, builder)
        for _ in range(2):  # The first may only just show it.
            builder = llvm.create_pass_builder(machine, llvm.create_pipeline_tuning_options(speed_level=1))
            builder.getModulePassManager().run(module, builder)
            if not _unavailable(module):
                break


@functools.cache
def processor() -> tuple[str, str]:
    """Return the name and features of the CPU to compile for, honouring numba's own variables."""
    import llvmlite.binding as llvm

    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    if name := os.environ.get("NUMBA_CPU_NAME"):
        return name, os.environ.get("NUMBA_CPU_FEATURES", "")
    return llvm.get_host_cpu_name(), os.environ.get("NUMBA_CPU_FEATURES", llvm.get_host_cpu_features().flatten())


def cpu_has(feature: str) -> bool:
    """Return whether the CPU that kernels are compiled for has an LLVM feature. For an intrinsic's ``lower``."""
    _, features = processor()
    return f"+{feature}" in features.split(",") and os.environ.get("NUMBA_ENABLE_AVX") != "0"


def _target_machine() -> Any:
    import llvmlite.binding as llvm

    name, features = processor()
    target = llvm.Target.from_triple(llvm.get_process_triple())
    return target.create_target_machine(cpu=name, features=features, opt=3, codemodel="jitdefault", jit=True)


def link(code: bytes) -> int:
    """Map object code into this process and return the address of its kernel."""
    import llvmlite.binding as llvm

    _check_executable_memory()
    engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), _target_machine())
    engine.add_object_file(llvm.ObjectFileRef.from_data(code))
    engine.finalize_object()
    _engines.append(engine)
    address = engine.get_function_address("kernel")
    if not address:
        raise RuntimeError("the saved code holds no kernel")
    return int(address)


def _check_executable_memory() -> None:
    """LLVM goes on if the system refuses it, and the process crashes when the code is called."""
    import llvmlite.binding as llvm

    try:
        llvm.check_jit_execution()
    except PermissionError:
        raise system_faults.SystemFault(
            "this system forbids making memory executable, which compiled code needs; "
            "lift that rule, such as systemd's MemoryDenyWriteExecute or SELinux's execmem, for this program"
        ) from None
