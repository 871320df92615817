"""What comes before the frontier method: reductions, blocks and the order of the links."""
