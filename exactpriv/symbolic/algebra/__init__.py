"""Formulas as exact objects: parsing, printing, regions and sign certificates."""
