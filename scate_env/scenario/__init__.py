"""What an episode is made of: the schema, vehicles and faults."""
