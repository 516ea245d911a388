"""The kernels of `cover` and `combine`. `solve` never loads them."""
