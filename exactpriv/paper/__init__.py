"""The paper as printed: Algorithms 1 to 4, its propositions, bounds and tables. No LP, no clock."""
