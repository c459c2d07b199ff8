"""Figures, video and the report."""
