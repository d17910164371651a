"""From bytes to a grid: every format is turned into rows of text."""
