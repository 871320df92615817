"""Alembic migrations: versions/NNNN_what.py, each frozen once it is released."""
