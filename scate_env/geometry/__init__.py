"""Signed distances, outlines and the UR10e's kinematics."""
