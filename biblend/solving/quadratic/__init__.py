"""The route of all other problems: branch and price, around the kernels."""
