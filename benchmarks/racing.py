"""Timing two ways to one answer."""

import itertools
import time
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np


class Race(NamedTuple):
    """`target` is the least ratio of the peer's time to ours."""

    work: str
    peer_name: str
    ours: Callable[[], np.ndarray]
    peer: Callable[[], np.ndarray]
    target: float
    agreement: float = 1e-7


def in_turn(
    runs: Sequence[Callable[[], np.ndarray]],
    seconds: float,
    clock: Callable[[], float] = time.perf_counter,
) -> list[tuple[float, np.ndarray]]:
    """For each, the least time of up to ten runs in about `seconds`, and the answer.

    They take turns, so that a busy spell of the machine slows them alike.
    """
    times: list[list[float]] = [[] for _ in runs]
    answers = {}
    for _, (place, run) in itertools.product(range(10), enumerate(runs)):
        if sum(times[place]) < seconds:
            start = clock()
            answers[place] = run()
            times[place].append(clock() - start)
    return [(min(each), answers[place]) for place, each in enumerate(times)]


def best(run: Callable[[], np.ndarray], seconds: float = 5) -> tuple[float, np.ndarray]:
    return in_turn([run], seconds)[0]


def report(race: Race) -> bool:
    """Run a race and print its line. True if the target holds; the answers must agree."""
    (ours, answer), (theirs, expected) = in_turn([race.ours, race.peer], 10)
    gap = np.abs(answer - expected).max() / np.abs(expected).max()
    if not gap < race.agreement:
        raise RuntimeError(f"{race.work}: the answers differ by {gap:.1e}.")
    holds = theirs / ours >= race.target
    print(
        f"{race.work}: fdgen {ours:.3f} s, {race.peer_name} {theirs:.3f} s, "
        f"ratio {theirs / ours:.3g} (target {race.target:.3g}"
        f"{'' if holds else ', MISSED'}), answers differ by {gap:.0e}",
        flush=True,
    )
    return holds
