"""Generalized splitting: the method `gs`, its failure models, its pilot and its extra series."""
