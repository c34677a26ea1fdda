"""The flowsheet: which destinations feed which, and the routes that material can take."""

from collections.abc import Iterable, Iterator, Mapping
from functools import cached_property
from graphlib import CycleError, TopologicalSorter
from itertools import islice

from mineopt.mine.settings.economics import Destination
from mineopt.runtime.ceilings import MOST_ROUTES
from mineopt.runtime.errors import hint

Link = tuple[str, str]
"""A destination, and one that it feeds."""
Route = tuple[str, ...]
"""The destinations that some material has reached in turn, starting with its first."""


class Flowsheet:
    """The links between a study's destinations. Only `faults` may be asked of an unchecked one."""

    def __init__(self, places: Mapping[str, Destination]) -> None:
        self._places = places
        self.links: list[Link] = [(name, d) for name, place in places.items() for d in place.feeds]
        self.piles = [name for name, place in places.items() if place.storage]
        self.shared: list[Link] = [link for link in self.links if places[link[0]].divides]
        """The links that carry a share which is decided for each period."""

    @cached_property
    def order(self) -> list[str]:
        """The destinations, each after those that feed it."""
        return list(TopologicalSorter({d: self.sources(d) for d in self._places}).static_order())

    @cached_property
    def routes(self) -> list[Route]:
        """Every route, each after the one that it extends. A destination alone is one too."""
        return list(self._routes())

    def sources(self, name: str) -> list[str]:
        return [source for source, fed in self.links if fed == name]

    def into(self, name: str) -> list[Route]:
        return [route for route in self.routes if route[-1] == name]

    def plants(self, route: Route) -> list[str]:
        """Return the plants that material has left on a route. With none, it is still rock."""
        return [name for name in route[:-1] if not self._places[name].storage]

    def last_share(self, route: Route) -> Route:
        """Cut a route after its last shared link, or first destination. The rest is certain."""
        while len(route) > 1 and not self._places[route[-2]].divides:
            route = route[:-1]
        return route

    def downstream(self, name: str) -> list[str]:
        """Return every destination that a destination feeds, directly or not."""
        return list(dict.fromkeys(route[-1] for route in islice(self._from((name,)), 1, None)))

    def gets_rock_of(self, name: str) -> list[str]:
        """Return the destinations that a block sent to this one may reach as rock."""
        return list(dict.fromkeys(r[-1] for r in self._from((name,)) if not self.plants(r)))

    def gets_product(self, name: str) -> bool:
        """Tell whether what a plant puts out can reach a destination."""
        return any(self.plants(route) for route in self.into(name))

    def accepts(self, name: str) -> list[str] | None:
        """Return the materials that may go straight to a destination, or None for all.

        A pile that names none takes those that all the destinations after it accept.
        """
        if (own := self._places[name].accepts) is not None:
            return own
        later = [labels for d in self.gets_rock_of(name) if (labels := self._places[d].accepts)]
        return (
            [label for label in later[0] if all(label in each for each in later)] if later else None
        )

    def materials(self, name: str) -> list[str] | None:
        """Return the materials that may reach a destination, also over piles, or None for all."""
        lists = [self.accepts(route[0]) for route in self.into(name) if not self.plants(route)]
        if any(each is None for each in lists):
            return None
        return list(dict.fromkeys(label for each in lists for label in each or ()))

    def faults(self) -> list[str]:
        """List what is wrong with the links, each as `key: cause`."""
        if unknown := [(source, d) for source, d in self.links if d not in self._places]:
            return [
                f"destinations.{source}.feeds: no destination '{d}'; {hint(d, self._places)}"
                for source, d in unknown
            ]
        try:
            _ = self.order
        except CycleError as error:
            circle = error.args[1]
            return [
                f"destinations.{circle[0]}.feeds: the flowsheet has a circle, "
                f"{' -> '.join(circle)}; no chain may return to its start"
            ]
        every = (route for name in self._places for route in self._from((name,)))
        if len(list(islice(every, MOST_ROUTES + 1 + len(self._places)))) > MOST_ROUTES + len(
            self._places
        ):
            return [f"destinations.*.feeds: the flowsheet has more than {MOST_ROUTES} routes"]
        return [fault for name in self._places for fault in self._faults_at(name)]

    def attribute_faults(self, key: str, destinations: Iterable[str]) -> list[str]:
        """List the destinations at which a limit on a block attribute would count nothing."""
        return [
            f"{key}.destinations: '{d}' gets only a plant's product, which has no block attributes"
            for d in destinations
            if self.gets_product(d) and self.materials(d) == []
        ]

    def _faults_at(self, name: str) -> Iterator[str]:
        place, key = self._places[name], f"destinations.{name}"
        if self.gets_product(name):
            by_block = ["value"] * bool(place.value) + ["cost"] * isinstance(place.cost, str | dict)
            by_block += [
                f"recovery.{e}"
                for e, r in place.recovery.items()
                if isinstance(r, str | dict | list)
            ]
            for each in by_block:
                yield (
                    f"{key}.{each}: differs by block, but '{name}' gets a plant's product, in "
                    "which no block is left; give a number"
                )
        if place.storage and self.accepts(name) == [] != place.accepts:
            yield f"{key}.feeds: these accept no material in common, so the pile could take none"
        for later in self.gets_rock_of(name)[1:]:
            labels = self._places[later].accepts
            for label in [m for m in place.accepts or () if labels and m not in labels][:1]:
                yield f"{key}.accepts: the pile feeds '{later}', which does not accept '{label}'"

    def _routes(self) -> Iterator[Route]:
        yield from ((name,) for name in self._places)
        for name, place in self._places.items():
            pile = place.storage or place.stockpile
            if place.accepts != [] or (pile and pile.initial):
                yield from islice(self._from((name,)), 1, None)

    def _from(self, route: Route) -> Iterator[Route]:
        yield route
        for name in self._places[route[-1]].feeds:
            yield from self._from((*route, name))
