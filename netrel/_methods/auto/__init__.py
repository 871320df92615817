"""The default method, which picks among the others."""
