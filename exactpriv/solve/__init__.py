"""Optima: reductions, the master program, pricing and the box search. It knows no file."""
