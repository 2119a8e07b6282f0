"""Edits that leave a module's order as it is."""

import pytest
from verify_cases import edited, heat

import fdgen as fd


def failed(study):
    return [check.title for check in study.checks if not check.passed]


def later_end(module):
    solve = module.solve
    module.solve = lambda n, t_eval=(0, 0.21), **given: solve(n, t_eval=t_eval, **given)


def scaled_start(module):
    solve = module.solve

    def changed(n, **given):
        solution = solve(n, **given)
        solution.u[solution.t == 0] *= 1.001
        return solution

    module.solve = changed


def scaled_limit(factor):
    def edit(module):
        limit = module.stable_dt
        module.stable_dt = lambda n: factor * limit(n)

    return edit


@pytest.mark.parametrize("with_exact", [True, False])
@pytest.mark.parametrize(
    ("edit", "title"),
    [
        (later_end, "End time"),
        (scaled_start, "Stored start"),
        (scaled_limit(1.05), "Step limit"),
        (scaled_limit(0.9), "Step limit"),
    ],
)
def test_an_edit_fails_its_own_check(edit, title, with_exact, tmp_path):
    problem = heat(time="euler")
    problem = problem if with_exact else problem.replace(exact=None)
    module = edited(problem, tmp_path, "import", "import")
    edit(module)
    study = fd.verify(problem, solver=module)
    assert all(refinement.passed for refinement in study.refinements)
    assert failed(study) == [title] and not study.passed and study.reason
    assert title in repr(study) and title in study._repr_html_()
    assert [c["title"] for c in study.to_dict()["checks"] if not c["passed"]] == [title]


@pytest.mark.parametrize("time", ["euler", "rk4", "backward-euler"])
def test_a_sound_module_passes_with_whichever_scheme(time):
    study = fd.verify(heat(time="euler"), solver=fd.build(heat(time=time)))
    assert study.passed and len(study.checks) == 3


def test_the_limit_of_another_scheme_is_put_to_the_test(tmp_path):
    module = edited(heat(time="rk4"), tmp_path, "import", "import")
    scaled_limit(1.1)(module)
    assert failed(fd.verify(heat(time="euler"), solver=module)) == ["Step limit"]
