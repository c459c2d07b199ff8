"""One flown episode, its metrics and its file."""
