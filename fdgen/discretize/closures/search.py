"""Finding the most accurate closures with which nothing grows at the walls.

Plain extrapolation of high degree gives an operator complex eigenvalues, and then waves
grow at every step size. Lowering the degree by one costs a second-order equation no
order, and spreading it over more points often cures the rest.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from itertools import product

from fdgen.discretize.closures.growing_modes import wall_growth
from fdgen.discretize.conditions.counting import carried, velocities
from fdgen.discretize.differences.stencil_choice import Restraint
from fdgen.discretize.equations.pde import Pde
from fdgen.discretize.system import System
from fdgen.errors import SpecError
from fdgen.schemes.scheme import compact_stencils, order_along

GROWTH = (
    1e-5  # above what rounding makes of a double eigenvalue, far below any wall mode
)
# Wall modes can hang on whether n is odd.
SIZES: tuple[int, ...] = (40, 47)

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
        if pde.model.time is None or span.periodic:
            continue
        order, sizes = order_along(scheme, span.symbol), SIZES
        if compact_stencils(scheme, span.symbol):
            candidates, sizes = _for_compact(order, highest), (*SIZES, 96)
        elif is_plain or scheme.stencils:
            continue
        else:
            candidates = _candidates(restraints[axis], order, highest)
        for candidate in candidates:
            if candidate != restraints[axis]:
                restraints[axis] = candidate
                system = build(restraints)
            if all(wall_growth(system, axis, n) < GROWTH for n in sizes):
                break
        else:
            raise SpecError(
                f"At order {order}, short waves grow at the ends of {span.symbol} "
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


def _for_compact(order: int, highest: int) -> Iterator[Restraint]:
    """From the most accurate down. No advected wave is stable beyond degree 4."""
    for degree in range(
        order + highest - 2 if highest > 1 else min(order - 1, 4), 0, -1
    ):
        for coupled, extra in product((True, False), (0, 1, 2)):
            yield Restraint(degree, extra, coupled=coupled)
