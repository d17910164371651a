"""The claims as formulas of the kernel, each with the script that derives it."""
