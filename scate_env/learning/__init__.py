"""What lies between an env and a learned policy: the features and the inner loop."""
