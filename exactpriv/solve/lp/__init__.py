"""Linear programs by column generation: a float master, and exact pivoting."""
