"""Exact pairs and components, block by block."""
