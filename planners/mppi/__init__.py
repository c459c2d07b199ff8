"""Model predictive path integral control, with compiled rollouts."""

from .policy import Mppi

__all__ = ["Mppi"]
