"""Finding which of the methods that suit a problem is the cheapest just now."""

from __future__ import annotations

from ..core.types import Array
from .method import _Method
from .tolerance import _Tolerance


class _Contest:
    """Gives a rival one trial step, once it might have saved what that trial costs.

    A rival that loses waits longer for its next trial.
    """

    def __init__(self, tolerance: _Tolerance, last: float) -> None:
        self.tolerance, self.last, self.radius = tolerance, last, 0.0
        self.credit: dict[_Method, float] = {}
        self.patience: dict[_Method, float] = {}
        self.barred: set[_Method] = set()

    def price(self, method: _Method, stride: float, most: float) -> float:
        """What a unit of time costs, if a step of order 4 is `stride` long."""
        dt = min(stride * method.stride, most)
        return method.cost(dt, self.radius) / dt

    def winner(
        self,
        method: _Method,
        rivals: list[_Method],
        t: float,
        state: Array,
        wanted: float,
        most: float,
    ) -> tuple[_Method, float]:
        """The method to go on with, and its step. `method` has `wanted`, and may take `most`."""
        self.radius = method.radius or self.radius
        stride, way = wanted / method.stride, 1 if self.last > t else -1
        price = self.price(method, stride, most)
        for rival in rivals:
            if rival is method or rival in self.barred:
                continue
            # A method can be slow for reasons that no price foresees, so all get a chance.
            ratio = self.price(rival, stride, most) / price
            saving = price * max(1 - ratio, 0.2 / max(ratio, 1) ** 2)
            credit = self.credit.get(rival, 0) + saving * min(
                wanted, method.longest, most
            )
            dt, self.credit[rival] = min(stride * rival.stride, most), credit
            fee = rival.cost(dt, self.radius) * (1 + rival.fee)
            patience = self.patience.get(rival, 1)
            if credit < patience * fee or price * abs(self.last - t) < 4 * fee:
                continue
            self.credit[rival], self.patience[rival] = 0, 4 * patience
            if not self._enters(rival, t, method.without_noise(state), method.goal):
                self.barred.add(rival)
                continue
            dt, share = min(dt, rival.longest), self.tolerance.share
            new, error = rival.attempt(way * dt, share)
            dt *= min(max(rival.factor(share(error, new)), 0.1), 10)
            self.radius = rival.radius or self.radius
            rival.stride = dt / stride
            if self.price(rival, stride, most) < 0.8 * price:
                return rival, dt
        return method, wanted

    def _enters(self, rival: _Method, t: float, state: Array, goal: float) -> bool:
        """Start it, if it suits and its rounding errors will not grow."""
        if not rival.suits():
            return False
        rival.goal = goal
        rival.start(t, state)
        return not rival.spoils(state, self.last, self.tolerance.rtol)
