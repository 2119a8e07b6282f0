"""Results on standard output, for people or for scripts."""

import json
from collections.abc import Iterable
from typing import Any

import click


def show(results: Iterable[Any], as_json: bool) -> list[Any]:
    """Print each result as it comes, or all of them as one JSON list. Return them."""
    shown: list[Any] = []
    for result in results:
        if not as_json:
            click.echo(f"\n{'-' * 80}\n{result}" if shown else str(result))
        shown.append(result)
    if as_json:
        click.echo(json.dumps([result.to_dict() for result in shown], indent=2))
    return shown
