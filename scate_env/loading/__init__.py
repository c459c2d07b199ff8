"""From a name, a file or a dict to a checked Scenario."""
