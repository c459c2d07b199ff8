"""One control step as Numba kernels: everything that the two envs share, and the batched integrator."""
