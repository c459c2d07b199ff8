"""Frames, video and figures."""
