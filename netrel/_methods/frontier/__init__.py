"""Methods that sweep a frontier: `exact` and `frontier`."""
