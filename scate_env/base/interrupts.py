"""Makes Ctrl-C reach the caller as a KeyboardInterrupt, whatever library it arrives in.

Python raises the exception wherever it next checks for signals, which may be inside compiled code. CasADi
then often discards it, and Numba turns it into a SystemError or crashes. So we keep it and raise it again.
"""

import _signal  # `signal` converts to enums, at several µs a call
import threading
from collections.abc import Callable
from functools import wraps
from traceback import walk_stack
from types import FrameType
from typing import Any, ParamSpec, TypeVar

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")


class _Handler:
    """Calls the program's own handler of SIGINT, and keeps the exception that it raises."""

    raised: BaseException | None = None
    may_raise = True

    def __init__(self, original: Callable[..., Any]) -> None:
        self.original = original

    def __call__(self, number: int, frame: FrameType | None) -> None:
        try:
            self.original(number, frame)
        except BaseException as error:
            self.raised = error
            # A kernel calls this function to build its result, and does not check whether it failed.
            in_kernel = any(caller.f_code.co_name == "_numba_unpickle" for caller, _ in walk_stack(frame))
            if self.may_raise and not in_kernel:
                raise


def interruptible(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """Decorate a function so that it raises KeyboardInterrupt if Ctrl-C was pressed while it ran.

    Decorated functions may call each other: the first one to end raises it. To handle Ctrl-C, catch it around
    a decorated call; one that is caught anywhere else counts as discarded. The program's own handler of
    SIGINT still decides what the signal does, and is back in place when the outermost call ends.
    """

    @wraps(function)
    def wrapper(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Result:
        current = _signal.getsignal(_signal.SIGINT)
        if not callable(current) or threading.get_ident() != threading.main_thread().ident:
            return function(*args, **kwargs)  # Python raises nothing here on Ctrl-C
        handler = current if type(current) is _Handler else _Handler(current)
        try:
            if handler is not current:
                _signal.signal(_signal.SIGINT, handler)
            return function(*args, **kwargs)
        finally:
            if handler is not current:
                handler.may_raise = False  # or a signal at this point would leave it installed
                if _signal.getsignal(_signal.SIGINT) is handler:
                    _signal.signal(_signal.SIGINT, current)
                handler.may_raise = True
            if handler.raised is not None:
                error, handler.raised = handler.raised, None
                raise error from None

    return wrapper
