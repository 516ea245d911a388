"""Fitted models, as statistics programs print them."""
