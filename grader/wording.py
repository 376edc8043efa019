"""These functions write numbers and names the same way in the terminal, pages and exports."""

from collections.abc import Sequence
from datetime import datetime
from decimal import ROUND_HALF_UP, Decimal


def points(value: float) -> str:
    """Write at most two decimals, as an LMS keeps them, with halves rounded up."""
    rounded = Decimal(f"{value:.8f}").quantize(Decimal("0.01"), ROUND_HALF_UP)
    return f"{rounded:zf}".rstrip("0").rstrip(".")


def signed(change: float) -> str:
    amount = points(abs(change))
    return amount if amount == "0" else f"{'+' if change > 0 else '−'}{amount}"


def share(part: float, whole: float) -> str:
    """Write a percentage that reads 0% only for none, and 100% only for all."""
    percent = round(100 * part / whole) if whole else 0
    return f"{min(max(percent, 1), 99) if 0 < part < whole else percent}%"


def counted(count: int, noun: str) -> str:
    return f"1 {noun}" if count == 1 else f"{count:,} {noun}s"


def listed(names: Sequence[str], most: int = 10) -> str:
    """Join with semicolons, since a name may hold a comma."""
    more = len(names) - most
    return "; ".join(names[:most]) + (f" and {more:,} more" if more > 0 else "")


def short_names(ids: Sequence[str]) -> dict[str, str]:
    """Shorten `hw1_work` to `hw1` for a column's heading, where that still tells them all apart."""
    heads = [name.partition("_")[0] for name in ids]
    return dict(zip(ids, heads if len(set(heads)) == len(ids) else ids, strict=True))


def written(moment: datetime) -> str:
    return f"{moment:%Y-%m-%d %H:%M} {moment.tzname()}"
