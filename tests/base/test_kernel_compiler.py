"""Kernels behave as Numba's own functions do, although they are compiled in two stages."""

import gc
import pickle
import subprocess
import sys

import numba
import numpy as np
import pytest

from scate_env.base.compiled import kernel, leaf_kernel, wrap


@pytest.fixture(autouse=True)
def empty_cache(tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(numba.config, "CACHE_LOCATOR_CLASSES", "", raising=False)


def test_a_callee_is_compiled_once_and_gets_machine_code_only_when_python_calls_it():
    @kernel
    def scale(x, factor):
        return x * factor

    @kernel
    def total(x):
        return scale(x, 2) + scale(x, factor=3)

    assert total(1.5) == 7.5
    assert scale.signatures == []
    assert scale(1.5, 4) == 6.0
    assert scale.body.signatures == scale.signatures == [(numba.float64, numba.int64)]


def test_defaults_errors_and_printing_work_from_a_cached_body(capsys):
    def build():
        @kernel
        def head(values, count=2):
            print("count", count)
            if count > len(values):
                raise ValueError("too many")
            return values[:count]

        return head

    values, head = np.arange(4.0), build()
    assert build()(values, 1).tolist() == [0]

    @kernel
    def both(values, count):
        return head(values)[-1] + head(values, count)[-1]

    assert both(values, 4) == 4
    assert sum(head.body.stats.cache_hits.values()) == 1
    assert capsys.readouterr().out == "count 1\ncount 2\ncount 4\n"
    with pytest.raises(ValueError, match="too many"):
        both(values, 5)


@pytest.mark.parametrize("decorate", [kernel, leaf_kernel])
def test_calls_leave_reference_counts_as_they_were(decorate):
    first, values = decorate(lambda values: values[0]), np.ones(3)
    first(values)
    gc.collect()
    before = sys.getrefcount(values)
    assert sum(first(values) for _ in range(10)) == 10
    assert sys.getrefcount(values) == before


def test_a_users_numba_function_calls_a_kernel_and_a_kernel_pickles():
    assert numba.njit(lambda angle: wrap(angle))(7.0) == pytest.approx(7 - 2 * np.pi)
    assert pickle.loads(pickle.dumps(wrap))(1.0) == 1.0


def test_a_typing_error_names_its_cause_and_leaves_garbage_collection_on():
    with pytest.raises(numba.TypingError, match="no_such_field"):
        kernel(lambda x: x.no_such_field)(1.0)
    assert gc.isenabled()


def test_a_cached_kernel_returns_an_array_after_its_body_was_loaded_for_a_caller(tmp_path):
    (tmp_path / "parts.py").write_text(
        "import numpy as np\nfrom scate_env.base.compiled import kernel\n"
        "@kernel\ndef inner(): return np.ones(2)\n"
        "@kernel\ndef outer(): return inner()[0]\n"
    )
    for calls in ("inner()", "outer(); assert inner().sum() == 2 and inner.stats.cache_hits"):
        subprocess.run([sys.executable, "-c", f"from parts import *; {calls}"], cwd=tmp_path, check=True)
