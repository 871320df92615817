"""Importance sampling that decides one part at a time: the method `zero-variance`."""
