"""A seeded generator of wide networks with known answers, and a hunt for wrong results."""
