"""Numbers as people write them, with either decimal mark."""

import re

_MINUS = str.maketrans("\u2212\u2013", "--")
_GROUP_MARKS = " \u00a0\u2009\u202f'\u2019"
_PATTERNS = {
    decimal: re.compile(
        rf"(?P<sign>[-+]?)(?=[{decimal}]?\d)"
        rf"(?P<whole>\d*|[1-9]\d{{0,2}}(?P<mark>[{other}{_GROUP_MARKS}])"
        rf"\d{{3}}(?:(?P=mark)\d{{3}})*)"
        rf"(?:[{decimal}](?P<fraction>\d*))?(?:[ed](?P<power>[-+]?\d+))?",
        re.IGNORECASE,
    )
    for decimal, other in (".,", ",.")
}


def read_number(text: str, decimal: str) -> float | None:
    """The value of `text` if `decimal` is the decimal mark; None if it has none."""
    match = _PATTERNS[decimal].fullmatch(text.translate(_MINUS))
    if match is None or (match["mark"] and match["power"]):
        return None
    whole = re.sub(r"\D", "", match["whole"])
    return float(
        f"{match['sign']}{whole}.{match['fraction'] or 0}e{match['power'] or 0}"
    )


def is_number(text: str) -> bool:
    """Whether `text` is a number with one decimal mark or the other."""
    return any(read_number(text, decimal) is not None for decimal in _PATTERNS)
