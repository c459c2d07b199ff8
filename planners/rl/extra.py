"""The optional dependency."""

from importlib.util import find_spec


def require_stable_baselines(purpose: str) -> None:
    if find_spec("stable_baselines3") is None:
        raise ValueError(f'{purpose} needs the extra "rl": in the checkout, run pip install ".[rl]"')
