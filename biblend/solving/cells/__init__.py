"""Branch and price, around the kernels: the search for models that bend in many directions."""
