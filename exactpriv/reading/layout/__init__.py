"""From a grid to its layout: which rows and columns are titles, labels, numbers and totals."""
