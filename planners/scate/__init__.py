"""SCATE: one factor graph that estimates the past and plans the future."""

from .paper import Scate
from .plus import ScatePlus

__all__ = ["Scate", "ScatePlus"]
