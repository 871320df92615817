"""What every sampler shares: random numbers, moments and the stop flag."""
