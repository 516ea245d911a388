"""The route of linear problems: one tree of checked LPs, with no compiled code."""
