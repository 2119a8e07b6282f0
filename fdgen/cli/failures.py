"""Turning errors into a message and an exit status."""

from __future__ import annotations

import os
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import click

from fdgen.errors import SpecError


class Failed(click.ClickException):
    """A check or a solve failed."""

    exit_code = 1


class BadInput(click.ClickException):
    """The spec, an option or a file is at fault."""

    exit_code = 2


class Interrupted(click.ClickException):
    """The user stopped the command."""

    exit_code = 130


class Commands(click.Group):
    """A group whose commands end with a message where Python would give a traceback."""

    def invoke(self, ctx: click.Context) -> Any:
        with warnings.catch_warnings():
            warnings.showwarning = _show_warning
            try:
                return super().invoke(ctx)
            except (click.exceptions.Exit, click.Abort, BrokenPipeError):
                raise
            except (Exception, KeyboardInterrupt) as error:
                if os.environ.get("FDGEN_TRACEBACK"):
                    raise RuntimeError("FDGEN_TRACEBACK is set") from error
                raise _translated(error) from error.__cause__


def _translated(error: BaseException) -> BaseException:
    """What is left as it is, is a fault of fdgen's own, and keeps its traceback."""
    if isinstance(error, KeyboardInterrupt):
        return Interrupted("interrupted")
    if isinstance(error, MemoryError):
        return Failed("out of memory. Use a smaller --n, or store fewer times.")
    if isinstance(error, OSError) and error.filename:
        return BadInput(f"{error.filename}: {error.strerror}")
    if isinstance(error, ValueError | OSError | ImportError):
        return BadInput(
            str(error).replace("check_stability=False", "--no-check-stability")
        )
    if isinstance(error, RuntimeError):
        return Failed(str(error))
    return error


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    click.echo(f"Warning: {message}", err=True)


@contextmanager
def placed(where: str) -> Iterator[None]:
    """Begin the message of a `SpecError` from the block with `where`."""
    try:
        yield
    except SpecError as error:
        raise BadInput(f"{where}: {error}") from error
