"""Limits that are kept in other ways than one plain row each, brought into such rows."""
