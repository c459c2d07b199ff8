import gymnasium as gym
import numpy as np
import pytest
from gymnasium.wrappers import vector

from scate_env.base.seeds import FIRST_TRAINING_SEED
from scate_env.wrappers import PilotedVector

pytest.importorskip("stable_baselines3")

from stable_baselines3 import PPO
from stable_baselines3.common.monitor import Monitor
from stable_baselines3.common.vec_env import DummyVecEnv

from scate_env.sb3 import Sb3VecEnv


def test_behaves_as_a_dummy_vec_env_of_bullet_envs():
    settings = [{"scenario": "standard", "time_limit": 0.5}] * 2 + [{"scenario": "hard", "time_limit": 0.3}]
    ours = Sb3VecEnv(
        gym.make_vec("ScateArena-v0", 2, **settings[0]), gym.make_vec("ScateArena-v0", **settings[2])
    )
    theirs = DummyVecEnv([lambda each=each: Monitor(gym.make("ScateArena-v0", **each)) for each in settings])
    theirs._seeds = list(ours.seed(0))
    assert np.array_equal(ours.reset(), theirs.reset())
    endings = 0
    for actions in np.random.default_rng(0).uniform(-1, 1, (12, 3, 3)):
        (*got, infos), (*expected, their_infos) = ours.step(actions), theirs.step(actions)
        for mine, other in zip(got, expected, strict=True):
            assert np.allclose(mine, other, atol=1e-5)
        for i in np.flatnonzero(got[2]):
            endings += 1
            assert infos[i].keys() == their_infos[i].keys()
            for name in "rl":
                assert infos[i]["episode"][name] == pytest.approx(their_infos[i]["episode"][name], abs=1e-4)
            assert infos[i]["TimeLimit.truncated"]
            assert np.allclose(
                infos[i]["terminal_observation"], their_infos[i]["terminal_observation"], atol=1e-5
            )
    assert endings == 8


def test_the_learners_log_has_returns_and_the_success_rate(capsys):
    envs = Sb3VecEnv(gym.make_vec("ScateArena-v0", 2, time_limit=0.3))
    PPO("MlpPolicy", envs, n_steps=4, batch_size=8, n_epochs=1, verbose=1).learn(8)
    log = capsys.readouterr().out
    assert all(name in log for name in ("ep_rew_mean", "ep_len_mean", "success_rate"))


def test_a_learners_seed_never_draws_an_evaluation_episode_or_another_seeds():
    envs = Sb3VecEnv(gym.make_vec("ScateArena-v0", 8))
    seeds = set()
    for seed in (0, 1):
        envs.seed(seed)
        envs.reset()
        seeds |= set(envs.envs[0].seeds.tolist())
    assert len(seeds) == 16
    assert min(seeds) >= FIRST_TRAINING_SEED


def test_refuses_envs_that_do_not_fit():
    with pytest.raises(ValueError, match="same observation and action spaces"):
        Sb3VecEnv(gym.make_vec("ScateArena-v0"), gym.make_vec("ScateArena-v0", action_mode="thrusters"))
    with pytest.raises(ValueError, match="autoreset_mode"):
        Sb3VecEnv(gym.make_vec("ScateArena-v0", autoreset_mode="SameStep"))
    with pytest.raises(ValueError, match="same decision_time"):
        Sb3VecEnv(*(PilotedVector(gym.make_vec("ScateArena-v0"), time) for time in (0.5, 1.5)))


def staggered(wrap=lambda env: env, mode="vector_entry_point"):
    """Two envs whose episodes take 4 steps, and end 2 steps apart."""
    inner = gym.make_vec("ScateArena-v0", 2, mode, time_limit=0.4)
    wrapper = wrap(inner)
    envs = Sb3VecEnv(wrapper)
    envs.seed(0)
    envs.reset()
    for _ in range(2):
        inner.step(np.zeros((2, 3)))
    inner.reset(options={"reset_mask": np.array([False, True])})
    return envs, wrapper


ACTIONS = np.random.default_rng(0).uniform(-1, 1, (12, 2, 3))


def test_normalised_observations_count_each_observation_once():
    (envs, wrapper), (plain, _) = staggered(vector.NormalizeObservation), staggered()
    first = gym.make_vec("ScateArena-v0", 2, time_limit=0.4).reset(seed=Sb3VecEnv.seed(plain, 0))[0]
    seen = list(first)
    for actions in ACTIONS:
        got, (raw, _, dones, infos) = envs.step(actions)[0], plain.step(actions)
        seen += [*raw, *(infos[i]["terminal_observation"] for i in np.flatnonzero(dones))]
        newest = dones if dones.any() else ~dones
        expected = (raw - np.mean(seen, axis=0)) / np.sqrt(np.var(seen, axis=0) + 1e-8)
        varied = np.std(seen, axis=0) > 0.1
        assert np.allclose(got[newest][:, varied], expected[newest][:, varied], atol=0.02)
    assert wrapper.obs_rms.count == pytest.approx(24 + 2 + 3 + 3, abs=0.01)


def test_normalised_rewards_follow_each_envs_own_return():
    (envs, _), (plain, _) = staggered(lambda env: vector.NormalizeReward(env, gamma=0.9)), staggered()
    returns, statistics = np.zeros(2), gym.wrappers.utils.RunningMeanStd()
    for actions in ACTIONS:
        got, (_, rewards, dones, _) = envs.step(actions)[1], plain.step(actions)
        returns = 0.9 * returns + rewards
        statistics.update(returns)
        returns[dones] = 0
        assert np.allclose(got, rewards / np.sqrt(statistics.var + 1e-8), rtol=1e-4)


@pytest.mark.parametrize("mode", ["vector_entry_point", "sync"])
def test_a_stack_of_wrappers_keeps_the_episode_statistics(mode):
    def wrap(env):
        env = vector.NormalizeReward(vector.NormalizeObservation(vector.FlattenObservation(env)))
        return vector.RecordEpisodeStatistics(env)

    envs, _ = staggered(wrap, mode)
    lengths = [info["episode"]["l"] for each in ACTIONS for info in envs.step(each)[3] if "episode" in info]
    assert lengths == [2, 4, 4, 4, 4, 4]


def test_infos_may_already_be_a_list():
    envs, _ = staggered(vector.DictInfoToList)
    assert [info["time"] for info in envs.step(ACTIONS[0])[3]] == pytest.approx([0.3, 0.1])
