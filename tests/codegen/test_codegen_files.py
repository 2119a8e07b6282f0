"""The generated file: names, tidiness, the same bytes, and edits that are kept."""

import ast
import hashlib
import os
import random
import subprocess
import sys
from pathlib import Path

import black
import pytest
import sympy as sp
from codegen_cases import LINE, field, walls, x

import fdgen as fd
from fdgen.codegen.generator import file_name, source
from fdgen.codegen.printing.names import RESERVED, Names

EXAMPLES = sorted((Path(__file__).parents[2] / "examples").glob("*.py"))
PIECES = [
    *sorted(RESERVED),
    *"lambda None rows shape operator source problem unknown dx nx d2x x_mid len float".split(),
    *"math sparse Array self _number __class__ n_ lambda_ α ﬁ fi 2 h' {x} ../up".split(),
    r"\kappa_{1}",
    '"""',
    '"',
    "\\",
    "\nraise SystemExit\n",
    "# fmt: off",
    "\x0c\u2028",
    " ",
]


def bar(name="bar", value=8):
    u = field("u", x)
    return fd.Problem(
        name, u.diff(x, 2) + value, space=LINE, conditions=walls({u: x}, LINE)
    )


@pytest.mark.parametrize("seed", range(25))
def test_any_names(seed):
    """(k u')' = 2 a b with k = 1 and u = 0 at the ends has u = a b x (x - 1)."""
    rng, names = random.Random(seed), []
    while len(names) < 6:
        name = "".join(rng.choices(PIECES, k=rng.choice([1, 1, 2])))
        names += [name] * (name not in names and bool(name.strip()))
    s, a, b = map(sp.Symbol, names[:3])
    u, k = field(names[3], s), field(names[4], s)
    problem = fd.Problem(
        names[5],
        sp.Derivative(k * u.diff(s), s) - 2 * a * b,
        space=[(s, 0, 1)],
        conditions=[sp.Subs(u, s, 0), sp.Subs(u, s, 1)],
        parameters={a: 1, b: 3, k: None},
    )
    module = fd.build(problem)
    solution = module.solve(
        4, **{module.PARAMETERS[a.name]: 4, module.PARAMETERS[k.name]: 1}
    )
    assert solution[u.name][2] == pytest.approx(-3)
    assert solution.at(**{s.name: 0.5}) == {u.name: pytest.approx(-3)}
    text = source(problem)
    assert black.format_str(text, mode=black.Mode()) == text
    assert not any(isinstance(node, ast.Expr) for node in ast.parse(text).body[1:])
    assert file_name(problem).removesuffix(".py").isidentifier()


@pytest.mark.parametrize("seed", range(12))
def test_any_names_in_time(seed):
    """u_t = u_ss + u_rr + a, insulated and 0 at first, has u = a t."""
    rng = random.Random(seed)
    s, r, time, a, name = rng.sample([p for p in PIECES if p.strip()], 5)
    s, r, time, a = map(sp.Symbol, (s, r, time, a))
    u = field(name, s, r, time)
    walls = [sp.Subs(u.diff(axis), axis, end) for axis in (s, r) for end in (0, 1)]
    problem = fd.Problem(
        "case",
        u.diff(time) - u.diff(s, 2) - u.diff(r, 2) - a,
        space=[(s, 0, 1), (r, 0, 1)],
        time=(time, 0, 0.1),
        conditions=[*walls, sp.Subs(u, time, 0)],
        parameters={a: 1},
        scheme=fd.Scheme(time=("rk4", "crank-nicolson", "bdf2")[seed % 3]),
    )
    module = fd.build(problem)
    solution = module.solve(5, dt=0.005, **{module.PARAMETERS[a.name]: 3})
    point = {s.name: 0.3, r.name: 1, time.name: 0.1}
    assert solution.at(**point)[name] == pytest.approx(0.3)


def test_names_that_need_no_change_keep_theirs():
    public = Names(["n", "n_", "h'", "h_prime", "lambda", "α", r"\kappa_{1}"]).public
    assert public == {
        "n": "n__",
        "n_": "n_",
        "h'": "h_prime_",
        "h_prime": "h_prime",
        "lambda": "lambda_",
        "α": "α",
        r"\kappa_{1}": "kappa_1",
    }


def test_same_bytes_under_any_hash_seed():
    chosen = [
        str(p)
        for p in EXAMPLES
        if p.stem in ("driven_cavity", "shock_tube", "layered_wall")
    ]
    script = (
        "import runpy, sys, fdgen; from fdgen.codegen.generator import source\n"
        "for path in sys.argv[1:]:\n"
        "    for p in runpy.run_path(path).values():\n"
        "        if isinstance(p, fdgen.Problem): print(ascii(source(p)))"
    )
    first, second = (
        subprocess.check_output(
            [sys.executable, "-c", script, *paths],
            env=os.environ | {"PYTHONHASHSEED": seed},
        )
        for seed, paths in (("1", chosen), ("2", chosen[::-1]))
    )
    assert len(chosen) == 3 and sorted(first.splitlines()) == sorted(
        second.splitlines()
    )


def test_module_holds_only_what_it_uses():
    text = source(bar())
    for absent in ("_newton", "_Map", "_sample", "splu", "_Weno", "period", "special"):
        assert absent not in text


def test_own_unedited_file_is_replaced(tmp_path):
    path = fd.generate(bar(), tmp_path / "new")
    assert path == tmp_path / "new" / "bar.py"
    path.write_bytes(path.read_bytes().replace(b"\n", b"\r\n"))  # as git may
    assert fd.generate(bar(value=9), path).read_text() == source(bar(value=9))


@pytest.mark.parametrize(
    "change, reason",
    [
        (lambda text: text.replace("-2", "-3"), "edited"),
        (lambda text: "# mine\n" + text, "edited"),
        (lambda text: "print(1)\n", "not written by fdgen"),
    ],
)
def test_other_files_need_force(tmp_path, change, reason):
    path = tmp_path / "bar.py"
    path.write_text(mine := change(source(bar())))
    with pytest.raises(FileExistsError, match=f"{reason}.*--force"):
        fd.generate(bar(), path)
    assert path.read_text() == mine
    assert fd.generate(bar(), path, force=True).read_text() == source(bar())


def test_file_name_stays_in_its_folder_and_hides_no_library():
    names = [file_name(bar(name)) for name in ("../../up", "wave", "numpy", "my rod")]
    assert names == ["up.py", "wave_.py", "numpy_.py", "my_rod.py"]


def test_a_file_with_the_first_release_s_checksum_line_is_known(tmp_path):
    body = "x = 1\n"
    digest = hashlib.sha256(body.encode()).hexdigest()[:16]
    line = f"# Generated by fdgen 0.1.0. Checksum {digest} tells it of edits.\n"
    path = tmp_path / "rod.py"
    path.write_text(line + body + "y = 2\n")
    with pytest.raises(FileExistsError, match="edited"):
        fd.generate(bar(), path)
    path.write_text(line + body)
    assert "def solve" in fd.generate(bar(), path).read_text()
