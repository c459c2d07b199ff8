import importlib.util
import os
import pickle
import subprocess
import sys
import threading
from functools import partial

import pytest

from scate_env import make_policy
from scate_env.evaluation.policy_entries import read_policies
from scate_planners.zero import Zero

CELL = """
import abc, dataclasses, enum, functools, typing
import numba
import numpy as np

GAINS = np.array([1.0, 2.0])
results = "not used"

class Mode(enum.Enum):
    SOFT = 3

class Limits(typing.NamedTuple):
    force: float = 4.0

@functools.cache
def table(size):
    return table(size - 1) + 5 if size else 0

@numba.njit
def kernel(x):
    return 6 * x

def scaled(scale):
    return lambda x: scale * x

class Base(abc.ABC):
    names = {"alpha", "beta", "gamma", "delta"}
    def reset(self, mission, seed=0):
        self.results = 7

@dataclasses.dataclass
class Mine(Base):
    gain: float = 8.0
    shape: typing.Callable = scaled(9)

    @functools.cached_property
    def costly(self):
        return table(2)

    def act(self, observation):
        import helper
        return GAINS * self.costly + Mode.SOFT.value + Limits().force + kernel.py_func(1)
"""


def define(text=CELL, cell="<cell 1>"):
    namespace = {"__name__": "__main__"}
    exec(compile(text, cell, "exec"), namespace)
    return namespace["Mine"]


def digest(factory):
    return read_policies({"mine": factory})[0].digest


@pytest.fixture(autouse=True)
def helper(tmp_path, monkeypatch):
    (tmp_path / "helper.py").write_text("")
    monkeypatch.syspath_prepend(tmp_path)
    yield tmp_path / "helper.py"
    sys.modules.pop("helper", None)


@pytest.mark.parametrize(
    "old", ["2.0", "= 3", "4.0", "+ 5", "6 *", "= 7", "8.0", "(9)", "scale * x", '"beta"', "(2)"]
)
def test_an_edit_to_anything_that_the_class_uses_changes_its_digest(old):
    new = {"scale * x": "scale + x", '"beta"': '"zeta"'}.get(old) or "".join(
        "1" if letter.isdigit() else letter for letter in old
    )
    assert CELL.count(old) == 1
    assert digest(define(CELL.replace(old, new))) != digest(define())


def test_an_edit_to_a_module_that_it_imports_changes_its_digest(helper):
    before = digest(define())
    helper.write_text("GAIN = 2")
    assert digest(define()) != before


def test_using_or_moving_the_class_leaves_its_digest():
    used = define("\n# a comment\n" + CELL.replace("not used", "still not used"), "<cell 7>")
    pickle.loads(read_policies([used])[0].pickled.data)().act(None)
    assert digest(used) == digest(define())


def test_the_digest_is_the_same_in_other_processes_and_the_pickle_works_there(tmp_path):
    (entry,) = read_policies([define()])
    (tmp_path / "mine.pickle").write_bytes(entry.pickled.data)
    (tmp_path / "script.py").write_text(
        CELL + "from scate_env.evaluation.policy_entries import read_policies\n"
        "print(read_policies([Mine])[0].digest)\n"
        "del table, kernel, GAINS\n"
        "import pickle; print(pickle.load(open('mine.pickle', 'rb'))().act(None).tolist())"
    )
    environment = os.environ | {"PYTHONHASHSEED": "12"}
    printed = subprocess.check_output([sys.executable, "script.py"], cwd=tmp_path, env=environment, text=True)
    assert printed.splitlines() == [entry.digest, "[23.0, 33.0]"]


def test_a_networks_digest_follows_its_weights_and_not_their_address():
    torch = pytest.importorskip("torch")

    def factory(seed):
        torch.manual_seed(seed)
        network = torch.nn.Linear(2, 2)
        return lambda: network

    first, same, other = factory(0), factory(0), factory(1)
    assert digest(first) == digest(same) != digest(other)


def test_an_importable_class_is_the_same_policy_as_its_name():
    by_class, by_name = read_policies([partial(Zero, gain=2), "scate_planners.zero:Zero:gain=2"])
    assert by_class == by_name._replace(label="Zero:gain=2")


@pytest.mark.parametrize("name", ["nowhere", "helper"])
def test_a_module_that_was_loaded_from_its_path_is_sent_whole(name, tmp_path, monkeypatch):
    (path := tmp_path / "elsewhere.py").write_text("def gain(): return 3\ndef build(): return gain()")
    spec = importlib.util.spec_from_file_location(name, path)
    with monkeypatch.context() as patch:
        patch.setitem(sys.modules, name, module := importlib.util.module_from_spec(spec))
        spec.loader.exec_module(module)
        (entry,) = read_policies([module.build])
    assert pickle.loads(entry.pickled.data)() == 3


def test_a_partial_keeps_arguments_that_a_spec_cannot_hold():
    (entry,) = read_policies([partial(define(), gain=(1, 2))])
    assert pickle.loads(entry.pickled.data)().gain == (1, 2)


def test_what_cannot_be_sent_is_refused_with_the_cause():
    lock = threading.Lock()
    with pytest.raises(ValueError, match=r"'lambda' cannot be sent.*lock"):
        read_policies([lambda: lock])
    with pytest.raises(ValueError, match="Pass its class"):
        read_policies([Zero()])
    with pytest.raises(ValueError, match="run_episode"):
        make_policy(read_policies([define()])[0].text)
