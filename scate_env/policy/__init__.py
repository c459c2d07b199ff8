"""What a policy must provide, and what it is told."""
