"""The terms of the method `cuts` for tables, risk groups and routes, by failing sets."""
