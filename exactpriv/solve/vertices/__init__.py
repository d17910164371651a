"""Perfect privacy where each output is a vertex of the private posteriors, as for g_0."""
