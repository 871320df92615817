"""A question about a network, as arrays."""
