"""Sets of parameters given by signs: whether one is empty, and whether some cover another."""
