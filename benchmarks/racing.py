"""Timing two ways to one answer."""

import itertools
import time
from collections.abc import Callable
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


def best(run: Callable[[], np.ndarray], seconds: float = 5) -> tuple[float, np.ndarray]:
    """The least time of up to ten runs in about `seconds`, and the answer."""
    times: list[float] = []
    while len(times) < 10 and sum(times) < seconds:
        start = time.perf_counter()
        answer = run()
        times.append(time.perf_counter() - start)
    return min(times), answer


def in_turn(race: Race) -> tuple[list[float], list[np.ndarray]]:
    """The same for both sides. They take turns, so that a busy spell slows both alike."""
    times: list[list[float]] = [[], []]
    answers = [np.zeros(0)] * 2
    for _, (side, run) in itertools.product(
        range(10), enumerate((race.ours, race.peer))
    ):
        if sum(times[side]) < 10:
            start = time.perf_counter()
            answers[side] = run()
            times[side].append(time.perf_counter() - start)
    return [min(each) for each in times], answers


def report(race: Race) -> bool:
    """Run a race and print its line. True if the target holds; the answers must agree."""
    (ours, theirs), (answer, expected) = in_turn(race)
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
