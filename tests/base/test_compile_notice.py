import io
import os
import sys
import tempfile

import numba
import pytest

from scate_env.base.compile_notice import NOTICE, PARENT_VARIABLE, announce_compiling
from scate_env.base.compiled import kernel


class Terminal(io.StringIO):
    def isatty(self):
        return True


class Notebook(io.StringIO):
    __module__ = "ipykernel.iostream"


@pytest.fixture(autouse=True)
def new_program(tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(numba.config, "CACHE_LOCATOR_CLASSES", "", raising=False)
    announce_compiling.cache_clear()


def double(x):
    return 2 * x


@pytest.mark.parametrize(("stream", "count"), [(Terminal, 1), (Notebook, 1), (io.StringIO, 0)])
def test_only_a_person_is_told_and_only_once(monkeypatch, stream, count):
    monkeypatch.setattr(sys, "stderr", stream())
    assert kernel(double)(1) + kernel(double)(1.5) == 5
    assert sys.stderr.getvalue() == f"{NOTICE}\n" * count


def test_loading_from_the_cache_says_nothing(monkeypatch):
    monkeypatch.setattr(sys, "stderr", None)
    kernel(double)(1)
    announce_compiling.cache_clear()
    monkeypatch.setattr(sys, "stderr", Terminal())
    kernel(double)(1)
    assert sys.stderr.getvalue() == ""


def test_of_a_programs_workers_only_the_first_speaks(monkeypatch):
    monkeypatch.setattr(sys, "stderr", Terminal())
    monkeypatch.setenv(PARENT_VARIABLE, "1")
    for pid in (2, 3):
        with monkeypatch.context() as worker:
            worker.setattr(os, "getpid", lambda pid=pid: pid)
            announce_compiling.__wrapped__()
    assert sys.stderr.getvalue() == f"{NOTICE}\n"
