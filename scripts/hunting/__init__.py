"""A seeded generator of wide networks with known answers, and the hunt for wrong results on them."""
