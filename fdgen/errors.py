"""What fdgen raises and warns with."""

from collections.abc import Iterator
from contextlib import contextmanager


class SpecError(ValueError):
    """The statement of a problem is faulty, or asks for what fdgen cannot do."""

    # The argument of `Problem` and the index in it, by which to find the spec's line.
    entry: tuple[str, int | None] | None = None


class SpecWarning(UserWarning):
    """The statement can be solved, but may not mean what its author intended."""


@contextmanager
def blaming(argument: str, index: int | None = None) -> Iterator[None]:
    """Mark a `SpecError` raised inside as the fault of one argument of `Problem`."""
    try:
        yield
    except SpecError as error:
        error.entry = error.entry or (argument, index)
        raise
