"""Pairing things off for the highest total score."""

from collections.abc import Sequence


def best_matching(scores: Sequence[Sequence[float | None]]) -> list[int] | None:
    """A different column for each row; None if the pairs scored None cannot be avoided."""
    if not scores:
        return []
    if len(scores) == 1:  # the usual case, which need not wait for scipy.optimize
        allowed = {j: score for j, score in enumerate(scores[0]) if score is not None}
        return [max(allowed, key=allowed.__getitem__)] if allowed else None
    from scipy.optimize import linear_sum_assignment

    if len(scores) > len(scores[0]):
        return None
    table = [[float("-inf") if s is None else s for s in row] for row in scores]
    try:
        return [int(j) for j in linear_sum_assignment(table, maximize=True)[1]]
    except ValueError:
        return None
