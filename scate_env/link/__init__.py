"""The UDP link between the onboard and the control computer."""
