"""Large tables under full observation: annealing, then an interior-point method."""
