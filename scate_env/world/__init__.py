"""The PyBullet side: the only package that imports pybullet."""
