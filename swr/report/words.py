"""Formats counts, durations and plurals for the report's text."""

_MAGNITUDES = {"billion": 1e9, "million": 1e6}
_TIME_UNITS = {"s": 1, "ms": 1e-3, "µs": 1e-6}


def amount(number: float) -> str:
    for word, size in _MAGNITUDES.items():
        if number >= size:
            return f"{amount(number / size)} {word}"
    return f"{number:,.0f}" if number >= 100 else f"{number:.3g}"


def duration(seconds: float) -> str:
    unit = next((unit for unit, size in _TIME_UNITS.items() if seconds >= size), "µs")
    return f"{amount(seconds / _TIME_UNITS[unit])} {unit}"


def noun(count: float, singular: str, plural: str | None = None) -> str:
    return singular if count == 1 else plural or f"{singular}s"
