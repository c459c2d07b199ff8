"""Episodes, records, metrics, statistics and parallel runs."""
