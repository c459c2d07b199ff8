"""Learned policies. Only training and .zip checkpoints need torch; the shipped weights do not."""

from .checkpoint import load_checkpoint
from .policy import Ppo, Sac

__all__ = ["Ppo", "Sac", "load_checkpoint"]
