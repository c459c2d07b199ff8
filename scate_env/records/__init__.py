"""One flown episode, its metrics, the cause of its failure, and its file."""
