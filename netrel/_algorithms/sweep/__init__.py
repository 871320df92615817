"""The frontier sweep and its preprocessing, which `exact`, `frontier`, `auto` and bounds share."""
