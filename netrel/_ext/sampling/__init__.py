"""What every sampler shares: random numbers, running moments and the stop flag."""
