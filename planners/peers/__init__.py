"""Policies whose decisions are made by outside libraries. They need the extra `peers`."""
