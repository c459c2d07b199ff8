"""Numba's compiler in two stages, so that machine code is made only for the kernels that Python calls.

Numba gives every function a Python wrapper, optimises it and makes machine code of it, and then does the last
two again inside each caller. Here a kernel's `Body` stops at LLVM's intermediate code. A call from Python
joins a wrapper to the bodies that it needs, and optimises them together.
"""

import gc
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cached_property
from typing import Any

from llvmlite import binding as llvm
from numba.core import compiler, types
from numba.core.caching import CompileResultCacheImpl
from numba.core.codegen import JITCodeLibrary
from numba.core.registry import CPUDispatcher
from numba.core.runtime import rtsys

from .compile_notice import announce_compiling
from .kernel_cache import KernelCache


class _BodyLibrary(JITCodeLibrary):
    """Intermediate code that is only ever linked into other libraries."""

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalize_dynamic_globals()
        self._finalized = True


class _BodyPipeline(compiler.Compiler):
    def compile_extra(self, func: Any) -> Any:
        announce_compiling()
        flags = self.state.flags
        flags.no_compile = flags.no_cpython_wrapper = flags.no_cfunc_wrapper = True
        self.state.library = _BodyLibrary(self.state.targetctx.codegen(), func.__qualname__)
        result = super().compile_extra(func)
        result.fndesc.typemap = result.fndesc.calltypes = None  # large, and they cannot be pickled
        return result._replace(
            entry_point=result.fndesc,  # Numba finds a callee by it, and any object will do
            referenced_envs=result._find_referenced_environments(),
            type_annotation=None,
            call_helper=None,
            metadata={},
        )


class _BodyCacheFormat(CompileResultCacheImpl):
    def reduce(self, result: Any) -> Any:
        code = result.library.serialize_using_bitcode()
        return code, result.fndesc, result.signature, result.environment, result.referenced_envs

    def rebuild(self, context: Any, payload: Any) -> Any:
        (name, _, bitcode), fndesc, signature, environment, referenced = payload
        library = _BodyLibrary(context.codegen(), name)
        library._final_module = llvm.parse_bitcode(bitcode)
        library._finalize_final_module()
        return compiler.compile_result(
            typing_context=context.typing_context,
            target_context=context,
            library=library,
            entry_point=fndesc,
            fndesc=fndesc,
            signature=signature,
            environment=environment,
            referenced_envs=referenced,
            objectmode=False,
            lifted=(),
            reload_init=[],
        )


class _BodyCache(KernelCache):
    _impl_class = _BodyCacheFormat
    suffix = ".body"


class _WrapperCacheFormat(CompileResultCacheImpl):
    """A wrapper adds constants, such as its result's dtype, to its body's environment.

    If that body is already loaded, Numba keeps its environment, which lacks them.
    """

    def reduce(self, result: Any) -> Any:
        return super().reduce(result), result.environment.consts

    def rebuild(self, context: Any, payload: Any) -> Any:
        result = super().rebuild(context, payload[0])
        result.environment.consts[: len(payload[1])] = payload[1]
        return result


class _WrapperCache(KernelCache):
    _impl_class = _WrapperCacheFormat
    suffix = ".wrapper"


class Body(CPUDispatcher):
    """A kernel as other kernels call it."""

    def add_overload(self, result: Any) -> None:
        if result.metadata is not None:  # Numba has already inserted one that comes from the cache
            self.targetctx.insert_user_function(result.entry_point, result.fndesc, [result.library])
        self.overloads[tuple(result.signature.args)] = result

    def get_call_template(self, args: Any, kws: Any) -> Any:
        # Numba would compile the kernel again for each constant that it is called with.
        return super().get_call_template(tuple(map(_plain, args)), {k: _plain(v) for k, v in kws.items()})


def _plain(kind: Any) -> Any:
    return kind.literal_type if isinstance(kind, types.IntegerLiteral | types.BooleanLiteral) else kind


@contextmanager
def _no_garbage_collection() -> Iterator[None]:
    """The compiler makes so many objects that searching them for cycles takes a tenth of its time."""
    enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if enabled:
            gc.enable()


class Kernel(CPUDispatcher):
    """A kernel as Python calls it."""

    def __init__(self, py_func: Any, locals: Any = None, targetoptions: Any = None) -> None:
        super().__init__(py_func, locals or {}, targetoptions)
        self._compiler._compile_core = self._link
        with suppress(RuntimeError):  # neither the install nor the home folder is writable
            self._cache = _WrapperCache(self)

    @cached_property
    def body(self) -> Body:
        body = Body(self.py_func, self.locals, self.targetoptions, _BodyPipeline)
        with suppress(RuntimeError):
            body._cache = _BodyCache(body)
        return body

    @property
    def _numba_type_(self) -> Any:
        return types.Dispatcher(self.body)

    @_no_garbage_collection()
    def _link(self, args: Any, _: Any) -> Any:
        """Machine code for these argument types: the body behind a Python wrapper."""
        announce_compiling()
        self.body.compile(tuple(args))
        body, options = self.body.overloads[tuple(args)], self.targetoptions
        context = self.targetctx.subtarget(enable_nrt=options.get("_nrt", True))
        library = context.codegen().create_library(body.library.name)
        library.enable_object_caching()
        library.add_linking_library(body.library)
        library.add_linking_library(rtsys.library)
        with context.push_code_library(library):
            context.create_cpython_wrapper(
                library, body.fndesc, body.environment, None, release_gil=options.get("nogil", False)
            )
        entry_point = context.get_executable(library, body.fndesc, body.environment)
        result = body._replace(library=library, entry_point=entry_point, metadata={})
        for environment in result._find_referenced_environments():  # `print` in a body needs its own
            library.codegen.set_env(environment.env_name, environment)
        return result
