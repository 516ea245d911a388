"""Provably cheapest recipes for products that share scarce raw materials."""
