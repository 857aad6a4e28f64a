"""Printing users' text so that it cannot control the terminal."""

import json
import sys
from collections.abc import Iterable, Sequence
from typing import Any

from domain.clock import iso
from domain.text import printable


def say(text: str) -> None:
    print(printable(text), flush=True)


def warn(*warnings: str) -> None:
    for text in warnings:
        print(f"Warning: {printable(text)}", file=sys.stderr, flush=True)


def print_table(columns: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    from rich.console import Console  # slow to load
    from rich.table import Table
    from rich.text import Text

    table = Table(box=None, pad_edge=False, header_style="bold")
    for column in columns:
        table.add_column(Text(printable(column)), overflow="fold")
    for row in rows:
        table.add_row(*(Text(printable(cell)) for cell in row))
    Console(width=None if sys.stdout.isatty() else 10_000).print(table)


def print_json(value: Any) -> None:
    print(json.dumps(value, indent=2, default=iso))


def print_ranking(view: dict[str, Any]) -> None:
    rows = []
    for unit in view["candidates"]:
        km = f"{unit['meters'] / 1000:.1f}"
        rows.append([unit["rank"], unit["agency"], unit["code"], unit["name"], _minutes(unit), km, unit["method"]])
    print_table(["Rank", "Agency", "Unit", "Name", "Minutes", "Km", "Method"], rows)
    if view["passedOver"]:
        print("\nNearer in a straight line, but passed over:")
        rows = [[other["agency"], other["code"], other["reason"], _minutes(other)] for other in view["passedOver"]]
        print_table(["Agency", "Unit", "Reason", "Minutes"], rows)
    warn(*view["warnings"])


def _minutes(unit: dict[str, Any]) -> str:
    return "" if unit["seconds"] is None else f"{unit['seconds'] / 60:.1f}"
