"""Fitting a lab to recorded flights, and measuring how well it predicts them."""
