"""The models that build_assets.py writes."""
