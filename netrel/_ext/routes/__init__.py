"""The loss of a state with one-way links, a limit on hops, or capacities."""
