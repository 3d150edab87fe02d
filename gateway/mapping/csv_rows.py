"""Reads a CSV register list into the entries that a YAML mapping would have."""

import csv
import io
from dataclasses import dataclass, field
from difflib import get_close_matches

from gateway.files.problems import MAX_PROBLEMS, InputError, Problem
from gateway.files.validation import Loc
from gateway.mapping.exact import brief, parse_number
from gateway.mapping.expander import MAX_POINTS
from gateway.model.units import ENERGY_UNITS, base_unit

_MAX_COLUMNS = 1000
_REQUIRED = ("name", "address")
_NUMBERS = ("address", "scale", "offset", "min", "max", "bit", "words")
_COLUMNS = (
    "name", "table", "type", "order", "unit", "access", "interval", "not_available", "label",
    "description", "destructive", "counter", "write_function", *_NUMBERS,
)  # fmt: skip


@dataclass
class Rows:
    source: str
    entries: list[dict[str, object]] = field(default_factory=list)
    lines: list[int] = field(default_factory=list)
    problems: list[Problem] = field(default_factory=list)  # of rows, to be told with the others

    def problem(self, loc: Loc, message: str) -> Problem:
        index = loc[1] if len(loc) > 1 else None
        return Problem(message, self.source, self.lines[index] if isinstance(index, int) else None)


def read_rows(text: str, source: str) -> Rows:
    records = _records(text, source)
    if len(records) < 2:
        message = "There are no points. Give a header such as name,address and then a row for each."
        raise InputError(Problem(message, source))
    header = _header(*records[0], source)
    rows = Rows(source)
    for line, record in records[1:]:
        cells = [cell.strip() for cell in record]
        row = {key: cell for key, cell in zip(header, cells, strict=False) if cell}
        faults = [f"The '{key}' is empty. Fill it in." for key in _REQUIRED if key not in row]
        if any(cells[len(header) :]):
            faults.append("There are more cells than columns. Put text with commas in quotes.")
        entry = _entry(row, faults)
        rows.problems += [Problem(fault, source, line) for fault in faults]
        if all(key in entry for key in _REQUIRED):
            rows.entries.append(entry)
            rows.lines.append(line)
        if len(rows.problems) >= MAX_PROBLEMS:
            break
    return rows


def _records(text: str, source: str) -> list[tuple[int, list[str]]]:
    """The rows that are not empty, each with the line on which it starts."""
    reader = csv.reader(io.StringIO(text, newline=""), skipinitialspace=True, strict=True)
    records: list[tuple[int, list[str]]] = []
    line = 1
    try:
        for record in reader:
            if "".join(record).strip():
                if len(records) > MAX_POINTS:
                    message = f"There are more than {MAX_POINTS:,} points. Split the file."
                    raise InputError(Problem(message, source, line))
                records.append((line, record))
            line = reader.line_num + 1
    except csv.Error as error:
        message = f"This row is not valid CSV ({error}). Check its quotes."
        raise InputError(Problem(message, source, line)) from None
    return records


def _header(line: int, cells: list[str], source: str) -> list[str]:
    header = [cell.strip().lower() for cell in cells]
    if len(named := [column for column in header if column]) > _MAX_COLUMNS:
        message = f"There are more than {_MAX_COLUMNS:,} columns. Remove those that are not needed."
        raise InputError(Problem(message, source, line))
    unused = [column for column in _COLUMNS if column not in header]
    faults = [
        f"The column '{c}' appears twice. Remove one." for c in _COLUMNS if named.count(c) > 1
    ]
    for column in named:
        # Other columns are the user's own, but a misspelt `scale` would give wrong values.
        if column not in _COLUMNS and (near := get_close_matches(column, unused, 1, 0.8)):
            faults.append(f"Unknown column {brief(column)}. Did you mean '{near[0]}'?")
            unused.remove(near[0])
    faults += [f"The header needs a column '{c}'. Add it." for c in _REQUIRED if c in unused]
    if faults:
        raise InputError(*(Problem(fault, source, line) for fault in faults))
    return header


def _entry(row: dict[str, str], faults: list[str]) -> dict[str, object]:
    """Cells are literal: neither templates nor expressions."""
    entry: dict[str, object] = {}
    for key, cell in row.items():
        if key in _NUMBERS:
            try:
                entry[key] = parse_number(cell)
            except ValueError as error:
                faults.append(f"'{key}': {error}. Write it like 16, 0x10 or 0.1.")
        elif key in _COLUMNS:
            entry[key] = cell.replace("{", "{{").replace("}", "}}") if "{" in cell else cell
    is_energy = base_unit(row.get("unit", ""))[0] in ENERGY_UNITS
    if is_energy and row.get("type", "uint16").lower().startswith("uint"):
        entry.setdefault("counter", row.get("access", "r").lower() == "r")
    return entry
