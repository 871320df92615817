"""Failing sets of any monotone question: finding them, and sampling with and beside them."""
