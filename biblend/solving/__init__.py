"""`solve`: proving the front."""
