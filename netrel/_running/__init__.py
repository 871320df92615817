"""Plans replications, hands them to an executor, merges them in order and stops."""
