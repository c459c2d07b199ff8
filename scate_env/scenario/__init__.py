"""What an episode is made of: schema, files, obstacle motion and generated suites."""
