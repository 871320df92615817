"""Following the manual as a reader would."""
