"""The names that differ from module to module, with their types.

The files beside this one import such names from here. In a generated module each is
defined for the problem at hand: a constant by its value, a function by the plan's choice
among the library's, and the rest by a Jinja template.
"""

from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

from scipy import sparse

from .core.types import Array, Linear


class _Problem(NamedTuple):
    """A problem on its grid. A module's record has only the members that it reads.

    The formulas of a problem in time take the time first, and those of a difference
    equation also take the step and the older levels last.
    """

    shape: tuple[int, ...]  # of the state
    axes: dict[str, Array]
    parameters: dict[str, Any]
    span: tuple[float, float]
    diagonals: Callable[..., tuple[Array, ...]]  # of a tridiagonal operator
    right_side: Array
    operator: Callable[..., Array]  # the terms of a linear problem that hold an unknown
    weight: Linear  # those that an eigenvalue multiplies
    source: Callable[..., Array]  # those that hold none
    residual: Callable[..., Array]  # the rates, and what must be zero
    linear_part: Callable[..., Array]  # the stiff terms of those, where they are linear
    remainder: Callable[..., Array]  # the other terms
    jacobian: Callable[..., Linear]
    differential: Array  # the rows that give a rate
    equations: Array  # the rows that are no conditions
    mass: Callable[[float, Array], Array]  # what the rows give the rate of
    capacity: Callable[[float, Array], Linear]  # its derivative
    friction: Callable[[float], Array]  # minus each rate's slope in its own field
    impose: Callable[..., None]
    advance: Callable[..., None]  # the newest level of an explicit difference equation
    sweep: Callable[..., None]  # a kernel's pass over the grid
    conditions: Callable[..., Array]  # fills in the rows that a kernel leaves out
    branches: Callable[..., list[Array]]  # on which side of each pole a state lies
    bounds: list[Any]
    stiffness: Callable[..., Any]
    symbols: Callable[..., Any]
    switches: Callable[[], Array]
    theta: float
    check: Callable[..., None]
    check_laws: Callable[..., None]
    initial: Callable[[], Array]
    places: list[Any]  # of each field in the state of a coupled problem
    joints: list[int]  # the nodes at which the parts of an axis end
    links: Any
    mesh: Any  # the points of a shape
    levels: Callable[
        [Array], list[Any]
    ]  # must be zero, by the floating fields' constants
    total: Linear  # the integral over it
    sealings: dict[
        int, Any
    ]  # what keeps the total of the field at each of these places
    border: list[int]  # the entries of the state that reach beyond a band
    slacks: Callable[..., list[Any]]
    outputs: Callable[..., dict[str, Any]]
    margin: Callable[..., float]
    solver: str
    stats: dict[str, Any]  # what a run has cost so far
    starter: Any  # the problem that takes the first step of a formula on three levels


# Each parameter's keyword, by its name in the problem.
PARAMETERS: dict[str, str]
_FIELDS: tuple[str, ...]
# How many of them are not compact differences.
_UNKNOWNS: int
# For each field that lives between the nodes: its name on the nodes, and those axes.
_STAGGERED: dict[str, tuple[str, tuple[int, ...]]]
# The weights that take such a field to a node inside, and to those at a wall.
_TO_NODES: tuple[list[float], list[list[float]]]
_TIME: str
_METHOD: str
_DTYPE: Any
_PERIODIC: tuple[bool, ...]
_ORDER: int
# The order of the solution in space, with the boundaries.
_GLOBAL_ORDER: int
_TIME_ORDER: int
# Roughly how many microseconds a pass over the grid takes: in all, and for each value.
_PASS: tuple[float, float]
# The least memory that a solve takes for each node.
_NODE_BYTES: int
# Where the rates of a wave's unknowns stand in the state.
_RATES: Any
# Where those unknowns do.
_MOVED: Any
# The fields that have no time derivative, and so follow from the others.
_DERIVED: list[int]
# The fields that are fixed only up to a constant, and their places in the state.
_FLOATING: dict[str, Any]
# The places of the fields that leapfrog takes at the half steps, and those of the others.
_GROUPS: tuple[list[int], list[int]]
# How many factorizations are kept for later steps.
_KEPT: int
# No row reads further than this from its own node. Raise it with a wider stencil.
_REACH: int
# How many fields the linear systems have.
_BLOCKS: int
# The (axis, end) of each face whose rows are conditions, in the order of the rows.
_WALLS: tuple[tuple[int, int], ...]
_SOLVERS: tuple[str, ...]
# Up to this many unknowns a factorization is the faster. It is tried up to the second.
_DIRECT_SIZES: tuple[int, int]
_NEWTON_ADVICE: str

# Linear systems. An inverse is a function from rows to the state that gives them.
_factorize: Callable[[Linear, _Problem], Linear]
_invert: Callable[[Linear, _Problem], Linear]  # the same, for a real, regular matrix
_general: Callable[[Linear, _Problem], Linear]  # the same, from the whole matrix
_singular_inverse: Callable[[Linear, _Problem], Linear]
_matrix: Callable[[Linear, tuple[int, ...]], sparse.csr_matrix]
_matrix_inverse: Callable[[sparse.csr_matrix], Linear]
_line_inverse: Callable[[Linear, _Problem, int], Linear]
_band_lu: Callable[..., Linear]
_diagonalized: Callable[[list[sparse.csr_matrix]], Linear | None]
_divider: Callable[[Any], Linear]
_sweeper: Callable[[sparse.csr_matrix, int, Array], Linear]
_quadrature: Callable[[Array], Array]
_midway: Callable[[Array, int], Array]

# Nonlinear systems.
_root: Callable[[_Problem], Array]
_guesses: Callable[[_Problem], Iterable[Array]]
_toward: Callable[[_Problem, Array, Array], Array]
_searches: list[Callable[[_Problem, Array], Array]]
_steady_root: Callable[..., Array]
_step_root: Callable[..., tuple[Array, Linear]]
_crossed: Callable[..., Array]
_strayed: Callable[..., Array]
_limited: Callable[..., Array]
_is_held: Callable[..., bool]

# Steps in time.
_obeying: Callable[[_Problem, float, Array], Array]
_enforcer: Callable[[_Problem], Callable[[float, Array], Array]]
_solve_stage: Callable[..., tuple[Array, Linear]]
_stage_inverse: Callable[[_Problem, float, Array], Linear]
_matrices: Callable[[_Problem, float], tuple[Any, Any, Array]]
_controller: Callable[..., Any]
_quickened: Callable[..., _Problem]
_strays: Callable[..., bool]
_limit: Callable[[_Problem, float, Array], float]
_default_step: Callable[[_Problem, float], float]
_response: Callable[[_Problem, float, Array], tuple[Array, Linear]]

solve: Callable[..., Any]
Solution: Any


def __getattr__(name: str) -> None:
    """Lets the library be imported as it stands, for its tests to fill what they need."""
    if name not in __annotations__:
        raise AttributeError(name)
