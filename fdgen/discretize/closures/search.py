"""Finding the most accurate closures with which nothing grows at the walls.

Plain extrapolation of high degree gives an operator complex eigenvalues, and then waves
grow at every step size. Lowering the degree by one costs a second-order equation no
order, and spreading it over more points often cures the rest.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator

from fdgen.discretize.closures.growing_modes import wall_growth
from fdgen.discretize.conditions.counting import carried, velocities
from fdgen.discretize.differences.stencil_choice import Restraint
from fdgen.discretize.equations.pde import Pde
from fdgen.discretize.system import System
from fdgen.errors import SpecError

GROWTH = (
    1e-5  # above what rounding makes of a double eigenvalue, far below any wall mode
)
SIZES = (40, 47)  # wall modes can hang on whether n is odd

# One wave is stable with cubic extrapolation. Waves that reflect into each other need
# linear. tests/discretize/test_walls.py holds the spectra.
ONE_WAVE, REFLECTING_WAVES = 3, 1


def stable_system(pde: Pde, build: Callable[[list[Restraint]], System]) -> System:
    """`build` with the mildest restraints that are stable."""
    restraints = [_for_advection(pde, axis) for axis in pde.jets.axes]
    system, scheme = build(restraints), pde.scheme
    for axis, span in enumerate(pde.model.axes):
        highest = max(principal.order for principal in pde.principals[axis])
        is_advected = highest == 1 and bool(carried(pde, axis))
        is_plain = highest == 0 or is_advected or (highest <= 2 and scheme.order == 2)
        if pde.model.time is None or span.periodic or is_plain or scheme.stencils:
            continue
        for candidate in _candidates(restraints[axis], scheme.order, highest):
            if candidate != restraints[axis]:
                restraints[axis] = candidate
                system = build(restraints)
            if all(wall_growth(system, axis, n) < GROWTH for n in SIZES):
                break
        else:
            raise SpecError(
                f"At order {scheme.order}, short waves grow at the ends of {span.symbol} "
                "with every closure that fdgen has. The conditions there may be "
                "ill-posed for these equations; otherwise lower the order."
            )
    return system


def _for_advection(pde: Pde, axis: int) -> Restraint:
    waves = carried(pde, axis)
    if pde.model.time is None or not any(p.order == 1 for p in pde.principals[axis]):
        return Restraint()
    damped = pde.scheme.advection != "central"
    alone = not waves or velocities(pde, waves, axis).is_diagonal()
    return Restraint(ONE_WAVE if alone or damped else REFLECTING_WAVES)


def _candidates(first: Restraint, order: int, highest: int) -> Iterator[Restraint]:
    """From the most accurate down."""
    yield first
    for degree in range(min(first.degree, order + highest - 1), 0, -1):
        # A condition's row may be of higher order than the closures let the solution be.
        for rows in dict.fromkeys(
            (
                order,
                max(min(order, degree + 3 - highest), 1),
                max(min(order, degree + 2 - highest), 1),
            )
        ):
            for extra in (0, 2, 4, 6) if order > 2 else (0,):
                yield Restraint(degree, extra, rows)
