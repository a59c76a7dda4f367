"""Optimise an entry kernel and all that it calls once, as a whole.

Numba optimises each function together with all of its callees, and makes machine code for them. Kernels call each other
six deep, so that was two thirds of the time of compiling.
"""

from typing import Any

from llvmlite import binding
from numba.core import codegen, compiler


class _Unloaded:
    """Stands in for the code generator of a function that is never loaded."""

    def __init__(self, generator: Any) -> None:
        self._generator = generator

    def __getattr__(self, name: str) -> Any:
        return getattr(self._generator, name)

    def set_env(self, *_: Any) -> None:
        pass


class _Part(codegen.JITCodeLibrary):
    """It is only ever linked into its callers."""

    @property
    def codegen(self) -> Any:
        return _Unloaded(self._codegen)

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalize_dynamic_globals()
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        self._ensure_finalized()
        return 0


class _Whole(codegen.JITCodeLibrary):
    def _optimize_final_module(self) -> None:
        # Nothing else calls these copies, so LLVM may drop their unused arguments and their error codes.
        for function in self._final_module.functions:
            if function.linkage == binding.Linkage.linkonce_odr and "qtlppl" in function.name:
                function.linkage = binding.Linkage.internal
                # The loader knows even internal names, and would hand this changed copy to a later caller.
                function.name += ".own"
        super()._optimize_final_module()


class _Compiler(compiler.Compiler):
    library_type: Any

    def compile_extra(self, function: Any) -> Any:
        self.state.library = self.library_type(self.state.targetctx.codegen(), function.__qualname__)
        self.state.library.enable_object_caching()
        return super().compile_extra(function)


class PartCompiler(_Compiler):
    library_type = _Part


class WholeCompiler(_Compiler):
    library_type = _Whole


class DisjointPartCompiler(PartCompiler):
    def compile_extra(self, function: Any) -> Any:
        self.state.flags.noalias = True
        return super().compile_extra(function)
