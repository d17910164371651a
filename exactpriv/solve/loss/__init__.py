"""The least mean loss. HiGHS suggests; exact rational primal and duals decide."""
