"""Simultaneous trajectory estimation and planning (Mukadam, Dong, Dellaert and Boots), on GTSAM."""

from .policy import Steap

__all__ = ["Steap"]
