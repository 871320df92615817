"""The exact engines, and in `choice` the one place that chooses between them."""
