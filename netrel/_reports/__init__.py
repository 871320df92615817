"""Results and stored runs as people read them: in words, and as tables."""
