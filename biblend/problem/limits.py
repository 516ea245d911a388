"""The largest problems and files that biblend accepts."""

MATERIALS = 500
NONLINEAR_MATERIALS = 64  # a face is one 64-bit mask
PRODUCTS = 500
PROPERTIES = 1000
MAGNITUDE = 1e50  # products of a few such numbers still fit in a float
FILE_BYTES = 32 * 2**20
