"""What runs on the vehicle, as Numba kernels shared by the single and the batched env."""
