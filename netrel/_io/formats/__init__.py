"""One reader for each graph format, and the choice among them."""
