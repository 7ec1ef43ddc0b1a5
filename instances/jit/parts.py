"""Compiling the parts of kernels no further than to LLVM's intermediate code.

numba optimises every function and turns it into machine code, then does both again within each caller. For a part
that only kernels call, the first time is wasted, and deep chains of parts made that the larger half of a first run.
"""

from typing import Any

from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler


class PartCompiler(Compiler):
    def define_pipelines(self) -> Any:
        self.state.library = _Unfinished(
            _WithoutMachineCode(self.state.targetctx.codegen()), self.state.func_id.func_qualname
        )
        return super().define_pipelines()


class _Unfinished(JITCodeLibrary):
    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        return 0


class _WithoutMachineCode:
    """numba's code generator, except that there is no address to store a function's environment at."""

    def __init__(self, generator: Any) -> None:
        self._generator = generator

    def __getattr__(self, name: str) -> Any:
        return getattr(self._generator, name)

    def set_env(self, name: str, environment: Any) -> None:
        pass
