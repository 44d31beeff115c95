"""Power, energy and money as text that suits a site of any size, in any currency."""

import math

from gridanneal.util.text import number

_DIGITS = 3


def amount(value: float | None, decimals: int = 0) -> str:
    """With `decimals`, or as many more as a small value needs to show three digits. Zeros that those add are cut."""
    if value is None or not math.isfinite(value) or not value:
        return number(value, f"z,.{decimals}f")
    needed = min(_DIGITS - 1 - math.floor(math.log10(abs(value))), 9)
    while needed > decimals and round(value, needed) == round(value, needed - 1):
        needed -= 1
    return number(value, f"z,.{max(needed, decimals)}f")


def power(mw: float) -> str:
    return f"{amount(mw, 1)} MW"


def energy(mwh: float) -> str:
    return f"{amount(mwh, 1)} MWh"


def money(value: float | None) -> str:
    """Whole units of the currency, unless there are only a few."""
    return number(value, ",.2f") if value and 1 <= abs(value) < 100 else amount(value)
