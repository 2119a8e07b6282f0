"""Keeping the memory of temporary arrays at hand."""

import numpy as np


def _keep_heap(values: int) -> None:
    """Spare the steps from fetching their temporary arrays from the system anew.

    glibc keeps free memory up to twice the largest block below 32 MB that it has given
    back (mallopt(3), M_MMAP_THRESHOLD). This block is never touched, and costs nothing.
    """
    np.empty(min(200 * values, 30_000_000), np.uint8)
