"""`Table`, and its text for terminals, papers and programs."""
