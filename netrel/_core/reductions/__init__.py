"""The reductions, each of which turns a problem into smaller ones. `registry` has their order."""
