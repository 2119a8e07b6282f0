"""Matching the titles of a table's columns with the names of a function's arguments."""

from __future__ import annotations

import re
from collections.abc import Sequence

_UNIT = re.compile(r"\s*(\[.*]|\(.*\)|/.*|\sin\s.*)$")


def place_of(name: str, titles: Sequence[str]) -> int | None:
    """The one title that is `name`. A unit may follow it, as in x [m] or T / K."""
    for spelled in (list(titles), [_UNIT.sub("", title) for title in titles]):
        if name in spelled:
            return spelled.index(name) if spelled.count(name) == 1 else None
    return None


def places_of(names: Sequence[str], titles: Sequence[str]) -> list[int] | None:
    """The place of each name, if all have one of their own."""
    places = [place for name in names if (place := place_of(name, titles)) is not None]
    return places if len(set(places)) == len(names) else None


def order_of(arguments: Sequence[str], titles: Sequence[str]) -> list[int] | None:
    """Which of as many variables each argument is, if any of their titles tells.

    Capitals count only if they must, as for T and t. Variables that no argument is named
    for keep their order.
    """
    if len({name.casefold() for name in arguments}) == len(arguments):
        if places_of(arguments, titles) is None:
            arguments = [name.casefold() for name in arguments]
            titles = [title.casefold() for title in titles]
    places = [place_of(name, titles) for name in arguments]
    if all(place is None for place in places):
        return None
    others = (place for place in range(len(titles)) if place not in places)
    return [next(others) if place is None else place for place in places]
