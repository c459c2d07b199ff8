"""Imports pybullet without its banner, and wraps a client so that it disconnects when it is deleted."""

import contextlib
import ctypes
import os
import sys
import weakref
from collections.abc import Iterator


def _flush() -> None:
    for stream in (sys.stdout, sys.stderr):
        if stream is not None:
            stream.flush()
    if os.name == "posix":
        ctypes.CDLL(None).fflush(None)


@contextlib.contextmanager
def silenced() -> Iterator[None]:
    """Discard what C code prints, which redirecting sys.stdout would not reach."""
    _flush()
    saved = {descriptor: os.dup(descriptor) for descriptor in (1, 2)}
    try:
        with open(os.devnull, "w") as null:
            for descriptor in saved:
                os.dup2(null.fileno(), descriptor)
        yield
    finally:
        _flush()
        for descriptor, copy in saved.items():
            os.dup2(copy, descriptor)
            os.close(copy)


with silenced():
    import pybullet

__all__ = ["Client", "pybullet", "silenced"]


def _disconnect(client_id: int) -> None:
    with contextlib.suppress(pybullet.error):  # the user may have closed the window
        pybullet.disconnect(physicsClientId=client_id)


class Client:
    """One physics server, which is never client 0.

    pybullet sends every call that names no client to client 0, so that id is left to users' own code.
    """

    def __init__(self, gui: bool = False) -> None:
        with contextlib.ExitStack() as stack:
            if not pybullet.isConnected(physicsClientId=0):  # connect takes the lowest free id
                stack.callback(_disconnect, pybullet.connect(pybullet.DIRECT))
            if gui:
                stack.enter_context(silenced())
            self.id: int = pybullet.connect(pybullet.GUI if gui else pybullet.DIRECT)
        if self.id < 0:
            raise RuntimeError("pybullet could not start a physics server")
        # This runs once only: pybullet reuses ids, so a second disconnect could close another client.
        self._finalizer = weakref.finalize(self, _disconnect, self.id)

    def close(self) -> None:
        self._finalizer()
