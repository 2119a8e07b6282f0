"""Problems whose discrete solutions are known, and a way to run a script afresh."""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import sympy as sp

import fdgen as fd

x, y, t, a = sp.symbols("x y t a")


def bar():
    """c'' = -f with c = 0 at the ends: f / 8 in the middle, on any even grid."""
    c, f = sp.Function("c")(x), sp.Function("f")(x)
    ends = [sp.Eq(c, 0).subs(x, end) for end in (0, 1)]
    return fd.Problem(
        "bar", c.diff(x, 2) + f, space=[(x, 0, 1)], conditions=ends, parameters={f: 8}
    )


def plate(rate=a, time="euler"):
    u = sp.Function("u")(x, y, t)
    walls = [sp.Subs(u, axis, end) for axis in (x, y) for end in (0, 1)]
    start = sp.Subs(u - sp.sin(sp.pi * x) * sp.sin(sp.pi * y), t, 0)
    return fd.Problem(
        "plate",
        u.diff(t) - rate * (u.diff(x, 2) + u.diff(y, 2)),
        space=[(x, 0, 1), (y, 0, 1)],
        time=(t, 0, 1),
        conditions=[*walls, start],
        parameters={a: 1},
        scheme=fd.Scheme(time=time),
    )


def steps(n, count=40):
    """The arguments of `count` steps of h**2 / 10."""
    return {"dt": 0.1 / n**2, "t_eval": [0.1 * count / n**2]}


def centre(n, rate=1, count=40):
    """The plate's peak after those steps, by the five-point stencil's eigenvalue."""
    return (1 - 0.8 * rate * np.sin(np.pi / (2 * n)) ** 2) ** count


def run(script, folder, **environment):
    """The numbers that `script` prints in a new process."""
    paths = [str(Path(__file__).parent), str(Path(fd.__file__).parents[1])]
    done = subprocess.run(
        [sys.executable, "-c", script],
        cwd=folder,
        env=os.environ | {"PYTHONPATH": os.pathsep.join(paths)} | environment,
        capture_output=True,
        text=True,
        timeout=120,
    )
    assert done.returncode == 0, done.stderr
    return [float(word) for word in done.stdout.split()]
