"""Every order in which threads may take their boxes gives each node the right neighbours."""

import numpy as np
import pytest

pytest.importorskip("numba")

from templates.kernels import blocks  # noqa: E402


def read_by(low, high, size, reach, wall):
    """The layers that a range reads. Beside a wall those are all of the wall's."""
    start = min(low - reach, size - wall if high > size - reach else size)
    return slice(max(start, 0), max(high + reach, wall if low < reach else 0))


@pytest.mark.parametrize("seed", range(40))
def test_each_step_reads_the_step_before(seed, monkeypatch):
    random = np.random.default_rng(seed)
    shape, threads = tuple(random.integers(20, 130, 3).tolist()), 1 + seed % 5
    reads = [(r, r * int(random.integers(2, 5))) for r in random.integers(1, 5, 2)]
    settings = {"_LAYERS_READ": reads[0], "_LINES_READ": reads[1], "_PIECE": 8000}
    for name, value in settings.items():
        monkeypatch.setitem(vars(blocks), name, value)
    tiling = blocks._tiling_of_strips if seed % 4 else blocks._tiling_of_layers
    depth, phases = tiling.__wrapped__(shape, threads)
    steps = np.zeros(shape[:2], int)
    for phase in phases:
        assert len(phase) <= threads
        turns = random.permutation([k for k, (own,) in enumerate(phase) for _ in own])
        queues = [iter(own) for (own,) in phase]
        for level, *ends in (next(queues[turn]) for turn in turns):
            spans = np.reshape([*ends, 0, shape[1]][:4], (2, 2))
            box = tuple(slice(*span) for span in spans)
            read = [
                read_by(*s, n, *r) for s, n, r in zip(spans, shape, reads, strict=False)
            ]
            assert (steps[box] == level).all()
            # There are two levels, so a neighbour may be one step ahead but no more.
            assert np.isin(steps[tuple(read)] - level, (0, 1)).all()
            steps[box] += 1
    assert (steps == depth).all()
