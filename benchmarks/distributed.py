"""The PETSc back end on one rank and on two: time, memory and iterations.

    python benchmarks/distributed.py [PYTHON]

PYTHON is the interpreter that has petsc4py, by default Debian's. The problem is 3-D
diffusion with a varying coefficient and a known solution.
"""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import sympy as sp

import fdgen as fd

ON_EACH_RANK = """
import json, resource, sys, time
import numpy as np
import diffusion

counts, test = [], diffusion._Convergence.__call__

def counted(self, snes, iteration, norms):
    counts.append(snes.getKSP().getIterationNumber() * (iteration > 0))
    return test(self, snes, iteration, norms)

diffusion._Convergence.__call__ = counted
start = time.perf_counter()
part = diffusion.solve(int(sys.argv[1]), gather=False)
seconds = time.perf_counter() - start
memory = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
x, y, z = np.ix_(part.x, part.y, part.z)
error = np.abs(part.u - np.sin(np.pi * x) * np.sin(np.pi * y) * np.sin(np.pi * z)).max()
figures = diffusion._largest([seconds, memory, sum(counts), error]).tolist()
if diffusion.PETSc.COMM_WORLD.rank == 0:
    print(json.dumps(figures))
"""


def problem() -> fd.Problem:
    axes = x, y, z = sp.symbols("x y z")
    u, k = sp.Function("u")(*axes), 2 + sp.sin(6 * x * y + 3 * z)
    exact = sp.Mul(*(sp.sin(sp.pi * axis) for axis in axes))
    flux = sum(sp.Derivative(k * u.diff(axis), axis) for axis in axes)
    return fd.Problem(
        "diffusion",
        sp.Eq(flux, flux.subs(u, exact).doit()),
        space=[(axis, 0, 1) for axis in axes],
        conditions=[sp.Subs(u, axis, end) for axis in axes for end in (0, 1)],
    )


def measure(python: str, folder: str, ranks: int, n: int) -> list[float]:
    """The best of two runs: seconds, MB on the fullest rank, iterations and the error."""
    command = ["mpirun", "-n", str(ranks), python, "-c", ON_EACH_RANK, str(n)]
    settings = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    settings |= {"OMPI_ALLOW_RUN_AS_ROOT": "1", "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1"}
    for build in Path("/usr/lib/petscdir").glob("*/*-real"):
        settings["PETSC_DIR"] = os.environ.get("PETSC_DIR", str(build))
    runs = [
        subprocess.check_output(command, cwd=folder, env=os.environ | settings)
        for _ in range(2)
    ]
    seconds, memory, iterations, error = figures = min(map(json.loads, runs))
    if not error < 3 / n**2:
        raise RuntimeError(f"At n = {n} on {ranks} rank(s) the error is {error:.1e}.")
    print(
        f"{n}³ on {ranks} rank(s): {seconds:.2f} s, {memory:.0f} MB on the fullest, "
        f"{iterations:.0f} iterations, error {error:.2e}",
        flush=True,
    )
    return figures


def main(python: str = "/usr/bin/python3") -> bool:
    """True if the targets hold."""
    with tempfile.TemporaryDirectory() as folder:
        fd.generate(problem(), folder, backend="petsc")
        coarse, _, two = (measure(python, folder, 2, n) for n in (32, 64, 128))
        one = measure(python, folder, 1, 128)
    speed, share, growth = one[0] / two[0], two[1] / one[1], two[2] / coarse[2]
    print(
        f"Two ranks are {speed:.2f} times as fast (target 1.5), each with {share:.0%} of "
        f"the memory (target 60%). From 32³ the iterations grow {growth:.2f} times."
    )
    return speed >= 1.5 and share <= 0.6 and growth <= 1.3


if __name__ == "__main__":
    sys.exit(not main(*sys.argv[1:]))
