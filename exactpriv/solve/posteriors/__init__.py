"""A leakage budget, where each output is any posterior, as for the privacy funnel g_ε."""
