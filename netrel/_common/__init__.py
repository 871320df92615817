"""Small helpers that know nothing of reliability: text, single values and settings."""
