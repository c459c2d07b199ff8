"""SCATE: one factor graph that estimates the past and plans the future."""

from .paper import Scate
from .plus import ScatePlus
from .user_factors import check_factor

__all__ = ["Scate", "ScatePlus", "check_factor"]
