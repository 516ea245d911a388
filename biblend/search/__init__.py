"""Proving the front: branch and price for quadratic problems, HiGHS for linear ones."""
