"""Telling whether a grid and a step that the user chose can see the data."""

from __future__ import annotations

import inspect
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from fdgen.problem import Problem
from fdgen.refinement.data import setting_of
from fdgen.refinement.features import Feature, Survey, survey
from fdgen.refinement.levels import LONGEST_CHOSEN

_NOTICEABLE = 0.01  # the error in the data that is worth a warning


def missed_data(
    problem: Problem, module: Any, arguments: Mapping[str, Any]
) -> list[str]:
    """A sentence for each way in which `module.solve(**arguments)` would miss the data."""
    values = {name: arguments.get(key) for name, key in module.PARAMETERS.items()}
    counts = np.ravel(arguments["n"]).tolist()
    counts *= len(problem._model.axes) if len(counts) == 1 else 1
    try:
        found = survey(
            setting_of(problem, values, arguments.get("t_eval")), _NOTICEABLE
        )
        sentences = [*in_space(found, counts[: len(problem._model.axes)])]
        if problem._model.time:
            sentences += _in_time(found, module, arguments, max(counts))
    except ValueError:  # the solve will name the fault
        return []
    return sentences


def in_space(found: Survey, counts: Sequence[int]) -> Iterator[str]:
    for axis, count in enumerate(counts):
        if (feature := found.finest(axis)) and count < feature.intervals:
            symbol = found.setting.model.variables[axis]
            stretched = ", or a grid stretched toward it with fd.Scheme(grid=...)"
            yield (
                f"{_described(found, feature)}, which {count} intervals along {symbol} "
                f"cannot resolve. It takes at least {feature.intervals}"
                f"{stretched * (feature.place is not None and found.setting.region is None)}."
            )


def _in_time(
    found: Survey, module: Any, arguments: Mapping[str, Any], count: int
) -> list[str]:
    clock = len(found.setting.model.axes)
    (start, end), dt = found.setting.limits[clock], arguments.get("dt")
    span, pulses = abs(end - start), found.along(clock)
    if dt is None:  # the module then stops at the switches that it can read
        pulses = [pulse for pulse in pulses if not pulse.datum.switches_with(clock)]
    if dt is None and "rtol" in inspect.signature(module.solve).parameters:
        dt, stored = LONGEST_CHOSEN * span, np.ravel(arguments.get("t_eval", end))
        shares = (stored - start) / (end - start)
        pulses = [
            pulse
            for pulse in pulses
            if pulse.place is not None
            and np.abs(shares - pulse.place).min() * pulse.intervals > 2
        ]
    elif dt is None and pulses:
        dt = span / 1000
        if hasattr(module, "stable_dt"):
            keys = {"n", *module.PARAMETERS.values()} & arguments.keys()
            dt = min(span / count, module.stable_dt(**{k: arguments[k] for k in keys}))
    finest = max(pulses, key=lambda pulse: pulse.intervals, default=None)
    if finest is None or dt is None or dt * finest.intervals <= span:
        return []
    return [
        f"{_described(found, finest)}, which steps of {dt:.3g} may pass over. It takes "
        f"a dt of at most {span / finest.intervals:.2g}."
    ]


def _described(found: Survey, feature: Feature) -> str:
    setting, label = found.setting, feature.datum.label.capitalize()
    symbol = setting.model.variables[feature.axis]
    if feature.place is None:
        return f"{label} has data that oscillate fast along {symbol}"
    place = float(setting.coordinate(feature.axis, feature.place))
    return f"{label} has a narrow feature near {symbol} = {place:.5g}"
