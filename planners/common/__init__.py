"""What several of the built-in policies share: the cost, the replanning loop and the checking of options."""
