"""Finds policies, flies episodes, and sums them up with statistics."""
