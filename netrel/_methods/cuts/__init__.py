"""The method `cuts`: the likely cuts of a network, and the rest."""
