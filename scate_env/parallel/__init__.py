"""Comparisons on worker processes or a Dask cluster."""
