"""Meshes, URDFs, vehicles, scenarios and trained weights."""

from pathlib import Path

ROOT = Path(__file__).parent

__all__ = ["ROOT"]
