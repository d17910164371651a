"""What a user calls: design, verify, curve, audit and release, and their results."""
