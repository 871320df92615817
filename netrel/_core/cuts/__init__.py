"""The terms of the method `cuts` for questions about how the nodes are parted."""
