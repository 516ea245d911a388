"""Margins that the proof needs. A looser one can make a bound false or let a bad recipe pass."""

ROUNDING = 2.0**-52  # for each term of a sum: twice the error of one operation
OTHER_ROUNDINGS = 8  # beside those terms: the products that made them, and the last few steps
LOOSE = 1e-13  # every limit gives this share of itself, as decimals are not exact in binary
SHORTER = 1.0 - 1e-12  # keeps a rounded dosing error within its radius

# What is accepted as a solution. Results promise 1e-7, and are checked again by code that rounds differently.
ROW_ACCEPTED = 2e-8  # of the size of a row's terms. A trace bears the rounding of the bulk
SIDE_ACCEPTED = 2e-8  # likewise for a curved side

PRESENT = 1e-300  # the lower limit that marks a material with no dose as present; no bound can tell it from 0
