"""The learned baselines: weights from `scate train`, which fly without torch."""

from scate_assets import ROOT
from scate_env.learning import NetworkPolicy


class PpoDirect(NetworkPolicy):
    """A network trained by PPO commands the wrench, with no inner loop."""

    def __init__(self) -> None:
        super().__init__(ROOT / "weights" / "ppo-direct.npz")


class Ppo(NetworkPolicy):
    """A network trained by PPO commands the velocity; a fixed inner loop flies it."""

    def __init__(self) -> None:
        super().__init__(ROOT / "weights" / "ppo.npz")


class Sac(NetworkPolicy):
    """A network trained by SAC commands the velocity; a fixed inner loop flies it."""

    def __init__(self) -> None:
        super().__init__(ROOT / "weights" / "sac.npz")
