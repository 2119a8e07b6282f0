"""Solve every generated module in two environments, and compare the results.

Usage: same_results.py record|compare FOLDER RESULTS.npz
"""

import importlib
import inspect
import sys
from pathlib import Path

import numpy as np

INTERVALS = 20
# Iterations and step control may stop at different points on different libraries.
TOLERANCE = 1e-4
# What a module has no default for.
GIVEN = {"furnace_wall": {"k": lambda T: 0.22 + T / 4000}}


def results(folder: Path) -> dict[str, np.ndarray]:
    """What each module computes with its defaults, keyed "module.name"."""
    sys.path.insert(0, str(folder))
    found = {}
    for path in sorted(folder.glob("*.py")):
        solve = importlib.import_module(path.stem).solve
        try:
            solution = solve(INTERVALS, **GIVEN.get(path.stem, {}))
        except (TypeError, ValueError):  # a scheme that does not choose its own step
            if "dt" not in inspect.signature(solve).parameters:
                raise
            solution = solve(INTERVALS, dt=1e-2)
        # A mode is fixed only up to a factor, so eigenproblems compare eigenvalues.
        arrays = solution.axes if solution.kind == "eigen" else solution.fields
        found |= {f"{path.stem}.{name}": values for name, values in arrays.items()}
    return found


def main(action: str, folder: str, record: str) -> None:
    found = results(Path(folder))
    if not found:
        sys.exit(f"no modules in {folder}")
    if action == "record":
        np.savez(record, **found)
        return
    with np.load(record) as recorded:
        for name, values in found.items():
            scale = max(np.abs(recorded[name]).max(), 1e-8)
            np.testing.assert_allclose(
                values, recorded[name], rtol=0, atol=TOLERANCE * scale, err_msg=name
            )
    print(f"{len(found)} arrays agree on numpy {np.__version__}")


if __name__ == "__main__":
    main(*sys.argv[1:])
