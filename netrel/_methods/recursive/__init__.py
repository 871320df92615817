"""Recursive variance reduction (`rvr` and `rvr-pc`), and exact `factoring` by its recursion."""
