"""A run as values: its identity, budget and checks, and the way from moments to a result."""
