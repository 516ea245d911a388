"""`cover` and `combine`: the regions in which optimal and nearly optimal recipes can lie."""
