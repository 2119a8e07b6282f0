"""Small results of coupled, layered and curved problems, filled from formulas."""

from types import SimpleNamespace

import numpy as np

T = np.array([0, 0.5, 2])
X = np.array([0, 0.25, 0.5, 1])
Y = np.array([2.0, 3, 5])


def result(kind, axes, fields, **rest):
    return SimpleNamespace(kind=kind, axes=axes, fields=fields, parameters={}, **rest)


def within(values, lives):
    """Masked, with values under the mask that no file or picture should show."""
    lives = np.broadcast_to(lives, values.shape)
    return np.ma.masked_array(np.where(lives, values, 999), ~lives)


def tank():
    """A field, a field on the face along y, a lumped unknown and a complex output."""
    t, x, y = np.ix_(T, X, Y)
    return result(
        "transient",
        {"t": T, "x": X, "y": Y},
        {"c": t + x * y, "h": T[:, None] - Y, "v": 3 * T},
        outputs={"z": T + 1j},
        dims={"h": ("t", "y"), "v": ("t",), "z": ("t",)},
    )


def history():
    """The outputs alone. The probe has no value at first."""
    outputs = {"loss": 2 * T, "probe": within(T + 1, T > 0)}
    dims = dict.fromkeys(outputs, ("t",))
    return result("transient", {"t": T, "x": X}, {}, outputs=outputs, dims=dims)


def wall(*more):
    """Two layers with a jump at x = 0.5, and a constant."""
    axes = dict(zip("xyz", [X, *more], strict=False))
    x = np.meshgrid(*axes.values(), indexing="ij")[0]
    fields = {"a": within(x, x <= 0.5), "b": within(x + 1, x >= 0.5)}
    return result("steady", axes, fields | {"G": np.float64(2.5)}, dims={"G": ()})


def shape(level, count=9, names="xy"):
    """u = x, where `level` is not positive."""
    axes = dict.fromkeys(names, np.linspace(-1, 1, count))
    mesh = np.meshgrid(*axes.values(), indexing="ij")
    return result(
        "steady", axes, {"u": within(mesh[0], level(*mesh) <= 0)}, level=level
    )


def ring(x, y):
    return np.maximum(np.hypot(x, y) - 0.9, 0.3 - np.hypot(x, y))


def modes():
    return result(
        "eigen",
        {"λ": np.array([1j, 1j]), "x": X},
        {"u": within(np.outer([1, 2], X), X > 0)},
        outputs={"mass": np.array([3.0, 4])},
        dims={"mass": ("λ",)},
    )
