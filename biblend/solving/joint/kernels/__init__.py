"""The joint LP in compiled code: its simplex, its proof, its cuts, and the search of one product at a time."""
