"""Families of generated episodes, each of which has a solution."""
