"""Which worker answers which request."""

from __future__ import annotations

from collections import defaultdict

from biblend.kernels.jit import Records


class Router:
    """Each product's list has a home, where its requests go."""

    def __init__(self, products: int) -> None:
        self.homes = [-1] * products

    def route(self, requests: Records, alive: list[int]) -> dict[int, list[int]]:
        """By worker, the positions of its requests."""
        for product, home in enumerate(self.homes):
            if home not in alive:
                self.homes[product] = min(alive, key=self.homes.count)
        routes = defaultdict(list)
        for position, product in enumerate(requests["product"].tolist()):
            routes[self.homes[product]].append(position)
        return routes
