"""The graph that kernels read, its blocks and its union-find."""
