"""What a search is told and hands back, and the result that is made of it."""
