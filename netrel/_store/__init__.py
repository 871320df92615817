"""The SQLite store: every run's identity, replications and summary. It knows no one method."""
