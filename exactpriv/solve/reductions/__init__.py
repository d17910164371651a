"""Smaller problems with the same answer: proportional columns merged, and blocks apart."""
