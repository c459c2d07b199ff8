"""Learned policies. Flying the shipped ones needs NumPy alone; only training and .zip checkpoints need torch."""

from .checkpoint import load_checkpoint
from .policy import Ppo, Sac

__all__ = ["Ppo", "Sac", "load_checkpoint"]
