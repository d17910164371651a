"""Branch and bound over the posteriors on Y: exact pricing, and a certificate for any problem."""
