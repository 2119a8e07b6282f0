"""What `fdgen run` leaves behind: a summary, files and pictures."""

from __future__ import annotations

import itertools
import os
from dataclasses import dataclass
from pathlib import Path

import click
import numpy as np
from rich import box
from rich.console import Console
from rich.table import Table

from fdgen.cli.failures import BadInput
from fdgen.codegen.generator import file_name
from fdgen.drawing.exact_fields import exact_fields
from fdgen.drawing.plots import check_picture, plot
from fdgen.problem import Problem
from fdgen.results.formats import check_size, save, writer_for
from fdgen.results.labels import printable
from fdgen.results.solution import Solution, outputs_of, real_parts, space_axes


@dataclass(frozen=True)
class Outputs:
    """The files that a run was asked for."""

    problem: Problem
    results: tuple[Path, ...]
    pictures: tuple[Path, ...]
    surface: bool

    @property
    def animated(self) -> bool:
        return any(path.suffix.lower() == ".gif" for path in self.pictures)

    def check(self, inputs: list[Path]) -> None:
        """Refuse before the solve what would otherwise fail after it."""
        model = self.problem._model
        for path in self.results:
            writer_for(path)
        for path in self.pictures:
            check_picture(path)
        if self.animated and model.time is None:
            raise BadInput(
                "a .gif animates the time, and this problem has none. Use .png."
            )
        if self.surface and (len(model.axes) == 1 or not self.pictures):
            raise BadInput("--surface needs --plot, and a problem in 2-D or 3-D.")
        for path in (*self.results, *self.pictures):
            if path.exists() and any(map(path.samefile, inputs)):
                raise BadInput(f"{path} is an input of this run. Choose another name.")
            folder = next(
                parent for parent in path.absolute().parents if parent.exists()
            )
            if not (folder.is_dir() and os.access(folder, os.W_OK)):
                raise BadInput(
                    f"cannot write {path}: {folder} is not a writable folder."
                )

    def check_size(self, values: int) -> None:
        """Refuse before the solve a field of more values than one of the files takes."""
        for path in self.results:
            check_size(path, values)

    def write(self, solution: Solution) -> None:
        """Save first: nothing that goes wrong later should cost the result."""
        written = [save(solution, path) for path in self.results]
        _summarize(self.problem, solution)
        for path in written:
            click.echo(f"wrote {path}")
        for path in self.pictures:
            plot(solution, path, exact=self.problem, surface=self.surface)
            click.echo(f"wrote {path}")

    def rescue(self, partial: Solution, restart: Path | None) -> str:
        """Save an unfinished run where it cannot pass for, or replace, a finished one."""
        first = self.results[0] if self.results else Path(file_name(self.problem))
        # The file that this run went on from holds earlier times: keep it.
        tags = (f".partial{k or ''}" for k in itertools.count())
        tag = next(
            tag
            for tag in tags
            if not (restart and first.with_suffix(f"{tag}.npz").exists())
        )
        state = first.with_suffix(f"{tag}.npz")
        others = [path.with_suffix(tag + path.suffix) for path in self.results]
        paths = [save(partial, path) for path in dict.fromkeys([state, *others])]
        clock, times = next(iter(partial.axes.items()))
        return (
            f"The results up to {clock} = {times[-1]:.6g} are in "
            f"{', '.join(map(str, paths))}. To go on from there, add --restart {state}"
        )


def _summarize(problem: Problem, solution: Solution) -> None:
    grid = " x ".join(str(nodes.size - 1) for nodes in space_axes(solution).values())
    title = f"{problem.name}: {grid} intervals"
    name, leading = next(iter(solution.axes.items()))
    if solution.kind == "eigen":
        heads = ["mode", name]
        rows = [[str(k), f"{value:.10g}"] for k, value in enumerate(leading)]
    else:
        last = -1 if solution.kind == "transient" else ...
        title += f", at {name} = {leading[-1]:.6g}" * (solution.kind == "transient")
        exact = exact_fields(problem, solution)
        heads, rows = ["field", "min", "max", *["max error"] * bool(exact)], []
        for field, values in (dict(solution.fields) | outputs_of(solution)).items():
            both = [
                np.asanyarray(values)[last],
                *(
                    [np.asanyarray(values - exact[field])[last]]
                    if field in exact
                    else []
                ),
            ]
            for label, (part, *errors) in real_parts({field: np.ma.stack(both)}):
                sizes = [f"{np.nanmax(np.abs(error)):.2e}" for error in errors]
                rows.append([label, f"{part.min():.6g}", f"{part.max():.6g}", *sizes])
    table = Table(box=box.SIMPLE_HEAD, show_edge=False)
    for head in heads:
        table.add_column(printable(head), justify="right")
    for row in rows:
        table.add_row(*map(printable, row))
    click.echo(printable(title))
    Console(markup=False, emoji=False, highlight=False).print(table)
