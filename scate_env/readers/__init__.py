"""Users' files as plain values. Nothing here knows the scenario's schema."""
