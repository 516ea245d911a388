"""The kinds of property. Only these files know what a model is made of."""
