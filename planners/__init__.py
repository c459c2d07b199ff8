"""The built-in policies. They register in the entry-point group scate_env.policies."""
