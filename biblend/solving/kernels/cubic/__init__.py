"""Pricing for what the quadratic kernels cannot take: cubic sides, a curved score, and counts within groups."""
