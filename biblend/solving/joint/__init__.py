"""The joint search: one tree over which materials are used, on one checked LP of all products."""
