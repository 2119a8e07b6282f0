"""Is the error that `fd.solve` reports the true one? A study on known solutions.

    python benchmarks/honesty.py [--seconds S] [WORD ...]

Each problem is solved to a few tolerances. The study fails if a result that was returned
has a true error above its tolerance. Words choose the cases by name or by kind.
"""

from __future__ import annotations

import argparse
import statistics
import sys
import time
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from honesty_cases import CASES, Case

import fdgen as fd

ROUNDING = 1e-11  # a true error below this is noise, and no estimate need match it
TIMEABLE = 0.1  # seconds


@dataclass(frozen=True)
class Trial:
    case: Case
    tol: float
    is_reached: bool
    estimate: float
    truth: float
    run: str
    setup: float  # processor time to build the solver and to look at the data
    search: float
    last: float  # of the run that was returned

    @property
    def is_honest(self) -> bool:
        return not self.is_reached or self.truth <= self.tol

    def __str__(self) -> str:
        verdict = "met" if self.is_reached else "gave up"
        return (
            f"{self.case.name:34} tol {self.tol:7.0e} "
            f"{verdict if self.is_honest else 'WRONG':8} estimate {self.estimate:7.1e} "
            f"true {self.truth:7.1e} search {self.search:5.2f} s last {self.last:5.2f} s  "
            f"{self.run if self.is_reached else ''}"
        )


def trial(case: Case, problem: fd.Problem, tol: float, seconds: float) -> Trial:
    log: list[tuple[float, str]] = []
    began = time.process_time()
    try:
        solution, is_reached = (
            fd.solve(
                problem,
                tol=tol,
                max_seconds=seconds,
                progress=lambda line: log.append((time.process_time(), line)),
                **case.keywords,
            ),
            True,
        )
    except RuntimeError as error:
        solution, is_reached = vars(error)["solution"], False
    ended = time.process_time()
    run = next((line.split(":")[0] for _, line in log[::-1] if ":" in line), "")
    last = max(
        (b - a for (a, line), (b, _) in zip(log, log[1:], strict=False) if line == run),
        default=0,
    )
    first, truth = log[0][0], case.true_error(solution)
    return Trial(
        case,
        tol,
        is_reached,
        solution.error,
        truth,
        run,
        first - began,
        ended - first,
        last,
    )


def trials(cases: Sequence[Case], seconds: float) -> Iterator[Trial]:
    for case in cases:
        problem = case.problem()
        for tol in case.tolerances:
            yield (done := trial(case, problem, tol, seconds))
            if not done.is_reached:
                break


def spread(values: Sequence[float]) -> str:
    if not values:
        return "none"
    return f"{min(values):.2f} to {max(values):.2f}, median {statistics.median(values):.2f}"


def ratios(done: Sequence[Trial]) -> list[float]:
    return [t.estimate / t.truth for t in done if t.is_reached and t.truth > ROUNDING]


def summary(done: Sequence[Trial]) -> Iterator[str]:
    yield "| kind | problems | solves | met | gave up | wrong | estimate over true error |"
    yield "|---|---|---|---|---|---|---|"
    for kind in [*dict.fromkeys(t.case.kind for t in done), "all"]:
        own = [t for t in done if kind in (t.case.kind, "all")]
        met, wrong = sum(t.is_reached for t in own), sum(not t.is_honest for t in own)
        counts = len({t.case.name for t in own}), len(own), met, len(own) - met, wrong
        yield f"| {kind} | {' | '.join(map(str, counts))} | {spread(ratios(own))} |"
    smooth = [t for t in done if t.case.kind == "smooth" and t.is_reached]
    near = [1 / 3 <= ratio <= 3 for ratio in ratios(smooth)]
    yield f"\nSmooth, estimate within 3 times the truth: {sum(near)} of {len(near)}."
    for what, own in (
        (f"at least {TIMEABLE} s", [t for t in smooth if t.last >= TIMEABLE]),
        ("less", [t for t in smooth if t.last < TIMEABLE]),
    ):
        costs = [t.search / t.last for t in own]
        yield (
            f"Smooth, last run of {what}: search over last run {spread(costs)}; at most 3 "
            f"in {sum(cost <= 3 for cost in costs)} of {len(costs)}."
        )
    yield f"Seconds to build the solver and look at the data: {spread([t.setup for t in done])}."


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("words", nargs="*")
    parser.add_argument("--seconds", type=float, default=4, help="for each solve")
    options = parser.parse_args()
    cases = [
        case
        for case in CASES.values()
        if not options.words
        or any(w in case.name or w == case.kind for w in options.words)
    ]
    warnings.simplefilter("ignore")
    done = []
    for one in trials(cases, options.seconds):
        print(one, flush=True)
        done.append(one)
    print("", *summary(done), sep="\n")
    return 0 if all(one.is_honest for one in done) else 1


if __name__ == "__main__":
    sys.exit(main())
