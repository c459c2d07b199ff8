import hashlib
import multiprocessing
import pickle

import gymnasium as gym
import numba
import numpy as np
import pytest

COUNT = 259  # divides evenly by no number of threads
SHORT = {"start": {"x": -1, "y": -1}, "goal": {"x": 1, "y": 1}, "duration": 1, "time_limit": 1.05}
MIXED = ["faults", SHORT, SHORT | {"vehicle": "atmos"}]


def started(name="ScateArena-v0", **settings):
    envs = gym.make_vec(name, COUNT, **settings)
    envs.reset(seed=1_000_000)
    return envs


def digest(envs, steps=25):
    """Of all that the steps return."""
    rng, result = np.random.default_rng(0), hashlib.sha256()
    for _ in range(steps):
        *arrays, infos = envs.step(rng.uniform(-1, 1, envs.action_space.shape))
        for array in [*arrays, *infos.values()]:
            result.update(str(array.tolist()).encode() if array.dtype == object else array.tobytes())
    return result.hexdigest()


@pytest.mark.parametrize(("name", "steps"), [("ScateArena-v0", 25), ("ScateArenaDirect-v0", 3)])
def test_results_do_not_depend_on_the_number_of_threads(name, steps):
    batches = [started(name, scenario=MIXED, threads=threads) for threads in (1, 2, 4)]
    assert [envs.unwrapped.batch.threads for envs in batches] == [1, 2, 4]
    assert len({digest(envs, steps) for envs in batches}) == 1


def test_every_env_takes_each_step_once():
    envs = started(threads=3)
    for step in range(1, 11):
        infos = envs.step(np.zeros((COUNT, 3)))[-1]
        assert infos["time"] == pytest.approx(np.full(COUNT, step / 10))


@pytest.mark.parametrize(
    ("cores", "count", "threads"), [(2, 127, 1), (2, 128, 2), (1, 1024, 1), (64, 256, 4), (64, 1024, 8)]
)
def test_the_default_follows_the_cores_and_the_batch(monkeypatch, cores, count, threads):
    batch = gym.make_vec("ScateArena-v0", count).unwrapped.batch
    monkeypatch.setattr(numba.config, "NUMBA_NUM_THREADS", cores)
    assert batch.threads == threads


@pytest.mark.parametrize("threads", [0, -1, 1.5, True, "2"])
def test_a_bad_number_of_threads_is_refused(threads):
    with pytest.raises(ValueError, match="threads is a whole number"):
        gym.make_vec("ScateArena-v0", 2, threads=threads)


@pytest.mark.skipif("fork" not in multiprocessing.get_all_start_methods(), reason="needs fork")
def test_a_forked_worker_continues_exactly_and_defaults_to_one_thread():
    envs, by_default = started(threads=2), started()
    digest(envs, 3)
    copy, context = pickle.loads(pickle.dumps(envs)), multiprocessing.get_context("fork")
    answers, sender = context.Pipe()
    child = context.Process(
        target=lambda: sender.send((digest(envs), by_default.unwrapped.batch.threads)), daemon=True
    )
    child.start()
    assert answers.poll(60)
    assert answers.recv() == (digest(copy), 1)
    child.join()
