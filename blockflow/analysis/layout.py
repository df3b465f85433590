"""Figures and tables for people to read."""

import math
from collections.abc import Sequence
from itertools import zip_longest


def figure(value: float) -> str:
    """Write a number to six digits, and a whole one in full."""
    if math.isnan(value):
        return "-"
    return str(round(value)) if 1e5 <= abs(value) < 1e12 else f"{value + 0.0:.6g}"


def decibels(magnitude: float) -> str:
    return f"{round(20 * math.log10(magnitude), 2) + 0.0:.2f}" if magnitude else "-inf"


def columns(rows: Sequence[Sequence[str]]) -> list[str]:
    """Return the lines of a table whose columns are aligned on the left."""
    widths = [max(map(len, column)) for column in zip_longest(*rows, fillvalue="")]
    return ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
