"""Campaigns: many runs from one TOML file, resumed and extended by running it again."""
