"""What methods and checks share: cuts, sweeps, bounds and the copula's law."""
