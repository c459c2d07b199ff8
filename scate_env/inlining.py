"""Two ways to take Numba's overheads out of kernels that run at every tick."""

from typing import Any

from numba.extending import intrinsic

from .compiled import Function, kernel


def inlined(function: Function) -> Function:
    """A kernel that is compiled into its callers, where its array arguments cost nothing."""
    compiled: Any = kernel(function)
    if hasattr(compiled, "targetoptions"):  # NUMBA_DISABLE_JIT leaves a plain function
        compiled.targetoptions["forceinline"] = True
    return compiled


@intrinsic
def borrow(_: Any, array: Any) -> Any:
    """The same array without its owner, whose atomic reference count each view and call would touch.

    Only for a kernel's arguments, which its caller keeps alive.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        view = context.make_array(array)(context, builder, value=arguments[0])
        view.meminfo = view.meminfo.type(None)
        return view._getvalue()

    return array(array), generate
