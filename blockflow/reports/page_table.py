"""The table of a comparison in HTML."""

from collections.abc import Sequence
from html import escape

from blockflow.diagnostics import printable
from blockflow.reports.comparison_table import Cell, Group, Row


def text(words: str) -> str:
    """Return HTML that shows any words as they are."""
    return escape(printable(words))


def table(names: Sequence[str], groups: Sequence[Group], notes: Sequence[str]) -> str:
    heads = "".join(f'<th scope="col">{text(name)}</th>' for name in names)
    lines = ["<table>", f"<thead><tr><td></td>{heads}</tr></thead>"]
    for heading, rows in groups:
        title = f'<tr><th class="group" scope="rowgroup" colspan="{len(names) + 1}">{heading}</th></tr>'
        lines += ["<tbody>", title if heading else "", *map(_row, rows), "</tbody>"]
    return "\n".join([*lines, "</table>", *(f'<p class="note">{text(note)}</p>' for note in notes)])


def _row(row: Row) -> str:
    ranks = [cell.rank for cell in row.cells if cell.rank is not None]
    is_contest = len(set(ranks)) > 1 or any(cell.is_failure for cell in row.cells)
    best = min(ranks) if ranks and is_contest else None
    return f'<tr><th scope="row">{row.label}</th>{"".join(_cell(cell, best) for cell in row.cells)}</tr>'


def _cell(cell: Cell, best: float | None) -> str:
    if cell.is_failure:
        return f'<td class="failure">{text(cell.text)}</td>'
    is_best = best is not None and cell.rank == best
    return f"<td><strong>{text(cell.text)}</strong></td>" if is_best else f"<td>{text(cell.text)}</td>"
