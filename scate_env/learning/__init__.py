"""What lies between an env and a learned policy: features, the inner loop, and trained files as policies."""

from .checkpoint import load_checkpoint
from .policies import NetworkPolicy

__all__ = ["NetworkPolicy", "load_checkpoint"]
