"""What the checker computes with: terms, functions on a box, their bounds, and cuts."""
