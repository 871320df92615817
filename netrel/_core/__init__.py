"""The steps behind `exact`, `cuts`, `auto` and the bounds: decompose, solve and combine."""
