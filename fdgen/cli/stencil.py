"""`fdgen stencil`."""

from fractions import Fraction
from typing import Any

import click

from fdgen.cli import options
from fdgen.cli.printing import show


def _offset(text: str) -> Any:
    """A number, a symbol, or a symbol with a minus sign."""
    import sympy as sp

    name = text.removeprefix("-")
    if name.isidentifier():
        return sp.Symbol(name, positive=True) * (1 if name == text else -1)
    return sp.Rational(Fraction(text))


_OFFSETS = options.Several(_offset, "offsets such as -1,0,1 or -1/2,1/2 or -a,0,b")


@click.command()
@click.argument("derivative", type=int)
@click.option(
    "--offsets", type=_OFFSETS, metavar="A,B,...", help="The points, in steps: -1,0,1."
)
@click.option("--order", type=int, help="The order wanted, in place of --offsets.")
@click.option(
    "--kind",
    type=click.Choice(["central", "forward", "backward"]),
    help="Where those points lie.",
)
@click.option(
    "--implicit",
    type=_OFFSETS,
    metavar="A,B,...",
    help="Neighbours whose derivatives a compact scheme uses: -1,1.",
)
@options.as_json
def stencil(derivative: int, as_json: bool, **choices: Any) -> None:
    """Derive the exact weights of a difference formula.

    DERIVATIVE is its order: 1 for f', 2 for f''.
    """
    from fdgen.schemes import stencils

    given = {key: value for key, value in choices.items() if value is not None}
    show([stencils.stencil(derivative, **given)], as_json)
