"""Graph algorithms that the core and the methods share, and the law of a copula."""
