"""Going on from a result that need not hold the compact differences."""

from typing import Any

from ..slots import _FIELDS, _UNKNOWNS


class _Completed:
    """An earlier result, with zero for each compact difference, which is solved for anew."""

    def __init__(self, result: Any) -> None:
        self.result = result

    def __getitem__(self, name: str) -> Any:
        if name in _FIELDS[_UNKNOWNS:]:
            return 0 * self.result[_FIELDS[0]][-1:]
        return self.result[name]
