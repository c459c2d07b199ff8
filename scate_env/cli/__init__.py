"""The scate command."""
