"""Have numba only type a kernel and lower it to LLVM's language, which is all that `compiler` needs of it.

Left alone, numba optimises every helper together with all that it calls, and makes machine code of it. That is over
half of the time to compile, and none of the code is used. No option turns it off, so inner parts of numba are replaced
here. numba can then run nothing that it compiles: this is only for the processes of `worker`. If a part is missing, the
worker fails, and the kernel is compiled with numba as it is.
"""

import sys
from typing import Any


def stop_after_lowering() -> None:
    """Change numba, for the rest of this process, so that it neither optimises nor makes machine code."""
    # numba imports scipy's linear algebra, if it can, for functions that no kernel may call. That takes 0.3 s.
    sys.modules["scipy.linalg"] = None  # type: ignore[assignment]
    _keep_lowered_code()
    _skip_lifetimes()


def _keep_lowered_code() -> None:
    import llvmlite.binding as llvm

    # numba will not be imported where memory cannot be made executable, but nothing is executed here.
    llvm.check_jit_execution = lambda: None
    from numba.core import cgutils, codegen

    class LoweredLibrary(codegen.JITCodeLibrary):  # type: ignore[misc]
        """Keeps what numba lowers as it is. Much is lowered only to learn its type, and never needs to be parsed."""

        def __init__(self, *args: Any) -> None:
            super().__init__(*args)
            self.lowered: list[Any] = []

        def add_ir_module(self, module: Any) -> None:
            self.lowered.append(module)

        def finalize(self) -> None:
            self._finalized = True

        def get_pointer_to_function(self, name: str) -> int:
            return 0

        def get_llvm_str(self) -> str:
            libraries = [self]
            for library in libraries:  # The list grows as more are found.
                libraries += [other for other in dict.fromkeys(library._linking_libraries) if other not in libraries]
            whole = self._final_module.clone()
            for library in libraries:
                for module in library.lowered:
                    whole.link_in(llvm.parse_assembly(cgutils.normalize_ir_text(str(module))))
            return str(whole)

    _replace(codegen.JITCPUCodegen, "_library_class", LoweredLibrary)
    # This would write into the machine code's data.
    _replace(codegen.JITCPUCodegen, "set_env", lambda *_: None)


def _skip_lifetimes() -> None:
    """numba works out nine times for each function where its variables die, to free them. Kernels own no memory."""
    from numba.core import postproc, transforms

    run_in_full = postproc.PostProcessor.run

    def run(self: Any, *args: Any, **kwargs: Any) -> None:
        function = self.func_ir
        if function.is_generator:
            run_in_full(self, *args, **kwargs)
            return
        function.blocks = transforms.canonicalize_cfg(function.blocks)
        function.variable_lifetime = postproc.VariableLifetime(function.blocks)  # It is worked out only if asked for.
        function.generator_info = None

    _replace(postproc.PostProcessor, "run", run)


def _replace(owner: type, name: str, value: object) -> None:
    if not hasattr(owner, name):
        raise AttributeError(f"numba's {owner.__name__} has no {name}")
    setattr(owner, name, value)
