"""A network as a map, worked out to the point without any drawing library."""
