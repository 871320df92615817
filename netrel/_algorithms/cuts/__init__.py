"""Sets of parts whose joint failure causes a loss, and the search for likely ones."""
