"""SCATE."""
