"""PPO and SAC as they are tuned for the wrapped task, and their actors as NumPy networks."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import gymnasium
import numpy as np
import torch
from stable_baselines3 import PPO, SAC
from stable_baselines3.common.utils import LinearSchedule
from stable_baselines3.common.vec_env import VecEnv, VecEnvWrapper

from ..learning.network import Network
from ..sb3 import Sb3VecEnv
from ..wrappers import PilotedVector

ENVS = {"ppo": 128, "sac": 64}
LAYERS = [128, 128]
REWARD_SCALE = 0.2  # brings returns to order one


class TrainingReward(VecEnvWrapper):
    """Scales the reward, and treats a timeout as terminal, since the features include the time left."""

    def reset(self) -> np.ndarray:
        return self.venv.reset()

    def step_wait(self) -> tuple[np.ndarray, np.ndarray, np.ndarray, list[dict]]:
        observations, rewards, dones, infos = self.venv.step_wait()
        for i in np.flatnonzero(dones):
            infos[i]["TimeLimit.truncated"] = False
        return observations, REWARD_SCALE * rewards, dones, infos


def make_envs(algorithm: str, scenarios: Sequence[str], track: str) -> VecEnv:
    """An equal number of wrapped envs for each scenario."""
    count = max(1, ENVS[algorithm] // len(scenarios))
    envs = [gymnasium.make_vec("ScateArena-v0", count, scenario=each, track=track) for each in scenarios]
    return TrainingReward(Sb3VecEnv(*map(PilotedVector, envs)))


def make_model(algorithm: str, envs: VecEnv, seed: int) -> Any:
    if algorithm == "ppo":
        return PPO(
            "MlpPolicy",
            envs,
            learning_rate=LinearSchedule(1e-3, 2e-5, 1.0),
            n_steps=32,
            batch_size=4 * envs.num_envs,
            n_epochs=6,
            gamma=0.997,
            gae_lambda=0.9,
            policy_kwargs={
                "net_arch": LAYERS,
                "log_std_init": -1.2,
                "optimizer_kwargs": {"eps": 1e-5, "fused": True},
            },
            seed=seed,
            device="cpu",
        )
    return SAC(
        "MlpPolicy",
        envs,
        learning_rate=LinearSchedule(1e-3, 5e-5, 1.0),
        buffer_size=500_000,
        learning_starts=5_000,
        batch_size=256,
        tau=0.01,
        gamma=0.995,
        n_steps=3,
        gradient_steps=2,
        ent_coef="auto_0.02",
        policy_kwargs={"net_arch": LAYERS, "optimizer_kwargs": {"fused": True}},
        seed=seed,
        device="cpu",
    )


def actor_of(model: Any, origin: dict[str, Any]) -> Network:
    """The model's deterministic policy."""
    if isinstance(model, PPO):
        modules = [*model.policy.mlp_extractor.policy_net, model.policy.action_net]
        functions = "tanh", "clip"
    else:
        modules, functions = [*model.actor.latent_pi, model.actor.mu], ("relu", "tanh")
    layers = tuple(
        (module.weight.detach().numpy().T.copy(), module.bias.detach().numpy().copy())
        for module in modules
        if isinstance(module, torch.nn.Linear)
    )
    return Network(layers, *functions, model.observation_space.decision_time, origin)
