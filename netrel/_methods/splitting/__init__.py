"""The parts of generalized splitting: repair times, chains, the pilot and the extra series."""
