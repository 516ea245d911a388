"""The kernels of `solve`: a list of cells per product, and the master that prices them."""
