"""The steps of a release: find the columns, draw, measure, shuffle."""
