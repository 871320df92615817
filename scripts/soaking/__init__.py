"""A campaign under random faults."""
