"""One control step as Numba kernels: all of an env except its integrator."""
