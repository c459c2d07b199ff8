"""Tells a person at a terminal or in a notebook why the first run pauses."""

import atexit
import multiprocessing
import os
import sys
import tempfile
from contextlib import suppress
from functools import cache
from pathlib import Path

NOTICE = "scate-arena is compiling its kernels, which can take a minute. Later runs load them from a cache."
PARENT_VARIABLE = "SCATE_PARENT_PID"  # tells a worker process which program it belongs to


@cache
def announce_compiling() -> None:
    """Print the notice, unless this program or one of its workers already has."""
    with suppress(AttributeError, OSError, ValueError):  # stderr may be missing or closed
        in_notebook = type(sys.stderr).__module__.startswith("ipykernel")
        if (in_notebook or sys.stderr.isatty()) and _is_first():
            print(NOTICE, file=sys.stderr, flush=True)


def _is_first() -> bool:
    """Whether this process is the first of its program to ask. They agree through an empty file."""
    parent = multiprocessing.parent_process()
    program = os.environ.get(PARENT_VARIABLE) or (parent and parent.pid) or os.getpid()
    try:
        marker = Path(tempfile.gettempdir(), f"scate-compiling-{program}")
        marker.touch(exist_ok=False)
    except OSError as error:
        return not isinstance(error, FileExistsError)
    atexit.register(marker.unlink, missing_ok=True)
    return True
