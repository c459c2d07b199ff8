"""What `mpc`, `mppi` and `steap` have in common."""
