"""Steps in time by PETSc's TS, with its own scheme or with one of fdgen's."""

import math
from typing import Any

import numpy as np
from petsc4py import PETSc
from scipy import sparse

from ..core.fields import _anywhere
from ..core.types import Array, _Step
from ..slots import _obeying
from ..time.fixed_steps import _MAX_STEPS
from .matrices import _balancing_weights, _mass_rows, _weighted_rows
from .options import _is_given, _petsc_options, _reason_name
from .slots import _jacobian_rows, _Problem
from .stages import _failed_step, _SteppingSnes


class _Ts:
    """Steps by a TS. That runs forward, so its time s is `way` * t.

    `scheme` holds the options that choose the scheme, unless the user chooses another.
    """

    def __init__(self, problem: _Problem, ts: Any, scheme: dict[str, Any]) -> None:
        self.problem, self.patch, self.ts = problem, problem.patch, ts
        self.way = math.copysign(1, problem.span[1] - problem.span[0])
        self.begun = np.nan  # the time s at which the step in hand began
        self.vector = self.patch.dm.createGlobalVec()
        ts.setSolution(self.vector)
        ts.setErrorIfStepFails(False)
        ts.setMaxSteps(_MAX_STEPS)
        ts.setExactFinalTime(PETSc.TS.ExactFinalTime.STEPOVER)
        problem.ending.callback(ts.viewFromOptions, "-ts_view")
        options = {} if _is_given("ts_type") else scheme
        with _petsc_options(options | {"ts_adapt_type": "none"}):
            self.set_up()

    def set_up(self) -> None:
        self.ts.setFromOptions()

    def __call__(self, t: float, state: Array, dt: float) -> Array:
        with _petsc_options({}):
            return self.advance(t, state, dt)

    def advance(self, t: float, state: Array, dt: float) -> Array:
        ts, vector, left = self.ts, self.vector, abs(dt)
        if _anywhere(state != self.patch.state(vector)):
            self.patch.vector(state, vector)
            ts.restartStep()
        ts.setTime(self.way * t)
        while left > 1e-9 * abs(dt):  # once, unless an option makes TS adapt the step
            self.begun = start = ts.getTime()
            ts.setTimeStep(left if left == abs(dt) else min(left, ts.getTimeStep()))
            ts.step()
            if (reason := ts.getConvergedReason()) < 0:
                self.fail(reason)
                break
            end = ts.getTime()
            ts.monitor(ts.getStepNumber(), end, vector)
            left = 0 if end == start + left else left - (end - start)
        return self.patch.state(vector)

    def fail(self, reason: int) -> None:
        raise RuntimeError(f"TS ended with {_reason_name(PETSc.TS, reason)}.")


class _ExplicitTs(_Ts):
    """TS is given the rates, and the conditions are imposed at each stage."""

    def set_up(self) -> None:
        self.ts.setRHSFunction(self._rates, self.patch.dm.createGlobalVec())
        self.ts.setFromOptions()

    def _rates(self, _: Any, s: float, u: Any, result: Any) -> None:
        problem, t = self.problem, self.way * s
        rates = problem.residual(t, _obeying(problem, t, self.patch.state(u)))
        self.patch.vector(np.where(problem.differential, self.way * rates, 0), result)

    def __call__(self, t: float, state: Array, dt: float) -> Array:
        return _obeying(self.problem, t + dt, super().__call__(t, state, dt))


class _ImplicitTs(_Ts):
    """TS is given mass(du/ds) + weights * residual(t, u) = 0, and its Jacobian."""

    def set_up(self) -> None:
        ts, self.weights = self.ts, np.empty(0)
        self.solver = _SteppingSnes(self.problem, ts.getSNES())
        ts.setIFunction(self._function, self.patch.dm.createGlobalVec())
        ts.setIJacobian(self._jacobian, self.solver.matrix, self.solver.lagged)
        with _petsc_options(self.solver.options):
            ts.setFromOptions()
        # With no explicit half, PETSc's versions differ in how they take the first stage.
        if ts.getType() == "arkimex":
            ts.setRHSFunction(lambda _, s, u, result: result.zeroEntries())

    def _function(self, ts: Any, s: float, u: Any, rate: Any, result: Any) -> None:
        problem, patch, t = self.problem, self.patch, self.way * s
        self.solver.convergence.when = (t,)
        rows = self.weights * problem.residual(t, patch.state(u))
        # The theta scheme weighs in the old rates, but must not the old conditions.
        if s == self.begun and self.ts.getType() in ("theta", "cn"):
            rows[~problem.differential] = 0
        patch.vector(problem.mass(t, patch.state(rate)) + rows, result)

    def _jacobian(
        self, ts: Any, s: float, u: Any, rate: Any, shift: float, *matrices: Any
    ) -> None:
        def rows() -> sparse.csr_matrix:
            problem, t, state = self.problem, self.way * s, self.patch.state(u)
            jacobian = _weighted_rows(self.weights, _jacobian_rows(problem, t, state))
            return shift * _mass_rows(problem, t, state) + jacobian

        self.solver.update(shift, rows)

    def __call__(self, t: float, state: Array, dt: float) -> Array:
        problem = self.problem
        if self.ts.getType() == "python":  # whose stages have solvers of their own
            with _petsc_options(self.solver.options):
                return self.advance(t, state, dt)
        if not self.weights.size:
            balance = _balancing_weights(problem, _jacobian_rows(problem, t, state))
            self.weights = np.where(problem.differential, -self.way, balance)
        try:
            return self.solver.run(lambda: self.advance(t, state, dt))
        except RuntimeError as failure:
            raise _failed_step(t + dt, failure) from None

    def fail(self, reason: int) -> None:
        """A failure of SNES is left to the solver, which may try again."""
        if self.ts.getSNES().getConvergedReason() >= 0:
            super().fail(reason)


class _StorageTs(_Ts):
    """TS would step the unknown and not what is stored, so it may only run our scheme."""

    def set_up(self) -> None:
        self.ts.setFromOptions()
        if self.ts.getType() != "python":
            raise ValueError(
                "-ts_type is not supported with a storage term, whose total PETSc's "
                "schemes do not keep."
            )


def _new_ts(problem: _Problem) -> Any:
    ts = PETSc.TS().create(problem.patch.comm)
    ts.setDM(problem.patch.dm.clone())
    return ts


def _python_ts(problem: _Problem, step: _Step) -> Any:
    """A TS that takes `step`, for a scheme that PETSc lacks."""
    ts = _new_ts(problem)
    ts.setType("python")
    ts.setPythonContext(_PythonScheme(problem, step))
    # PETSc may free the TS after Python has gone, when that type would crash.
    problem.ending.callback(ts.setType, "euler")
    return ts


class _PythonScheme:
    """What a TS of the type "python" calls."""

    def __init__(self, problem: _Problem, step: _Step) -> None:
        self.patch, self.advance = problem.patch, step
        self.way = math.copysign(1, problem.span[1] - problem.span[0])

    def step(self, ts: Any) -> None:
        s, length, vector = ts.getTime(), ts.getTimeStep(), ts.getSolution()
        new = self.advance(self.way * s, self.patch.state(vector), self.way * length)
        self.patch.vector(new, vector)
        ts.setTime(s + length)
