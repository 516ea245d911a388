"""The largest problems and files that biblend accepts."""

MATERIALS = 10_000
CURVED_MATERIALS = 256  # that enter a term of degree two or three; a property that does so counts as one
CUBED_MATERIALS = 64  # likewise, in the terms of degree three of one model
FACE_MATERIALS = (
    64  # the most for the search by cells, whose records it sizes; a face (numerics/faces.py) must hold this many
)
PRODUCTS = 500
PROPERTIES = 1000
GROUPS = CONDITIONS = 1000
FORMULA_CHARACTERS = 20_000
FORMULA_DEPTH = 40  # of brackets and signs in one formula, and of formulas that use each other
FORMULA_TERMS = 100_000  # that multiplying out one formula may take
MAGNITUDE = 1e50  # products of a few such numbers still fit in a float
FILE_BYTES = 32 * 2**20
UNPACKED_BYTES = 128 * 2**20
SHEET_CELLS = 2_000_000  # from A1 to the last row and column that hold a value
