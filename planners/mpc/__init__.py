"""Nonlinear model predictive control in CasADi."""

from .policy import Mpc

__all__ = ["Mpc"]
