"""Stencils beside a re-entrant corner in a plane, whose sides have a condition on the slope."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from ..core.types import Array
from .fits import _exponents, _monomials
from .mesh import _Mesh
from .stencils import _Stencils


class _Notch:
    """A corner at which a solution goes as the imaginary part of z**power.

    z is the place as a complex number, and is positive along the bisector. Stencils for
    polynomials turn that function into a false source, which spoils the solution everywhere.
    """

    def __init__(self, mesh: _Mesh, corner: Array, sides: Array) -> None:
        """`sides` are the two normals, as complex numbers."""
        self.mesh, self.corner = mesh, corner
        self.power = np.pi / (np.pi + abs(np.angle(sides[0] / sides[1])))
        self.turn = -np.conj(np.exp(1j * np.angle(sides.sum())))
        window = (
            np.rint(corner).astype(int)[:, None]
            + np.indices((13, 13)).reshape(2, -1)
            - 6
        )
        nodes = np.unique(mesh.number_at(window))
        points = np.append(
            nodes[(0 <= nodes) & (nodes < mesh.inner)], range(mesh.inner, mesh.size)
        )
        distances = np.hypot(*self.offsets(points))
        self.near = points[distances < 5]
        self.read = points[(distances < 6) & (points < mesh.inner)]
        # The weights that take the function to 1, and polynomials to 0.
        basis = _monomials(self.offsets(self.read), _exponents(2, mesh.order // 2 + 3))
        rest = values = (self.z(self.read) ** self.power).imag
        for _ in range(2):  # again, for what rounding has left
            rest = rest - np.linalg.lstsq(basis.T, rest, rcond=None)[0] @ basis
        self.is_sound = np.linalg.norm(rest) > 1e-3 * np.linalg.norm(values)
        self.gauge = rest / (rest @ rest + 1e-300)

    def offsets(self, points: Array) -> Array:
        """From the corner to these points, in steps."""
        outline = self.mesh.outline
        coordinates = np.array([x[points] for x in self.mesh.points]).T
        offsets = (coordinates - outline.starts) / outline.steps - self.corner
        return (offsets - outline.periods * np.rint(offsets / outline.periods)).T

    def z(self, points: Array) -> Array:
        return self.turn * (self.mesh.outline.steps * [1, 1j] @ self.offsets(points))

    def exact(self, points: Array, axis: int | None) -> Array:
        """Its second derivative along `axis`, or else its slope along the normal."""
        z, p = self.z(points), self.power
        if axis is not None:
            return (p * (p - 1) * z ** (p - 2) * (self.turn * 1j**axis) ** 2).imag
        normals = [1, 1j] @ self.mesh.normals[:, points - self.mesh.inner]
        is_close = np.hypot(*self.offsets(points)) < 1.5  # and so on one of the sides
        return np.where(is_close, 0, p * z ** (p - 1) * self.turn * normals).imag


def _notches(mesh: _Mesh, *firm: Array) -> list[_Notch]:
    """Those that have room about them, and none of the `firm` points, whose values are given."""
    survey, found = mesh.survey, []
    chosen = np.flatnonzero(survey.shares > 0.5)
    chosen = chosen[
        np.unique(survey.places[:, chosen].round(2), axis=1, return_index=True)[1]
    ]
    for corner, way in zip(survey.places.T[chosen], survey.ways.T[chosen], strict=True):
        close = np.flatnonzero(np.hypot(*(mesh.places - corner[:, None])) < 2)
        # The function jumps along the bisector outside, so no stencil may reach across that.
        is_clear = not mesh.outline.holds(
            corner[:, None] + np.outer(way, range(1, 10))
        ).any()
        if not (is_clear and close.size) or any(
            np.isin(mesh.inner + close, f).any() for f in firm
        ):
            continue
        normals = [1, 1j] @ mesh.normals[:, close]
        first = normals[np.abs(normals - normals[0]).argmax()]
        sides = np.array([first, normals[np.abs(normals - first).argmax()]])
        if (notch := _Notch(mesh, corner, sides)).is_sound:
            found.append(notch)
    return found


def _mended(
    stencils: _Stencils, notches: list[_Notch], axis: int | None = None
) -> _Stencils:
    """A second difference along `axis`, or the normal one, made exact at the `notches` too."""
    matrix = stencils.matrix
    changes = sparse.csr_matrix(matrix.shape)
    for notch in notches:
        near = notch.near[(notch.near < notch.mesh.inner) == (axis is not None)]
        near = near[matrix[near].getnnz(axis=1) > 0]
        read = np.unique(matrix[near].indices)
        found = matrix[near][:, read] @ (notch.z(read) ** notch.power).imag
        weights = np.outer(notch.exact(near, axis) - found, notch.gauge)
        places = near.repeat(len(notch.read)), np.tile(notch.read, len(near))
        changes += sparse.csr_matrix((weights.ravel(), places), matrix.shape)
    return _Stencils(matrix + changes)
