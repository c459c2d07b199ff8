"""What every other folder may use: kernels, seeds, units, limits, errors, atomic files and extras."""
