from pathlib import Path

import click

from gateway.cli.options import load_mapping, mapping_options, print_table, print_warnings
from gateway.mapping import Mapping, MissingOption, builtin_names, load_definition
from gateway.model.encoding import to_json

_POINT_COLUMNS = ("name", "table", "address", "words", "type", "unit", "group", "access")
_MAPPING_COLUMNS = ("name", "maker", "model", "options")


@click.command("points")
@click.argument("mapping", required=False)
@mapping_options
@click.option("--json", "as_json", is_flag=True, help="Print one JSON document.")
def command(mapping: str | None, options: dict[str, str], as_json: bool) -> None:
    """List every point of MAPPING, a built-in name or a YAML or CSV file.

    Addresses are 0-based, as on the wire, and units are those that are published.
    With no MAPPING, list the built-in mappings.
    """
    if mapping is None and options:
        raise click.UsageError("--option needs a MAPPING.")
    columns = _MAPPING_COLUMNS if mapping is None else _POINT_COLUMNS
    rows = (
        _builtin_rows() if mapping is None else _point_rows(load_mapping(mapping, options, "UTC"))
    )
    if as_json:
        click.echo(to_json([dict(zip(columns, row, strict=True)) for row in rows], indent=True))
    else:
        cells = (
            [", ".join(cell) if isinstance(cell, list) else cell for cell in row] for row in rows
        )
        print_table([column.capitalize() for column in columns], cells)


def _builtin_rows() -> list[tuple[object, ...]]:
    definitions = {name: load_definition(name, Path()) for name in builtin_names()}
    return [(name, d.maker, d.model, list(d.options)) for name, d in definitions.items()]


def _point_rows(mapping: Mapping) -> list[tuple[object, ...]]:
    rows: list[tuple[object, ...]] = []
    for group in mapping.groups:
        try:
            rows += [
                (r.name, *r.span, r.codec.type, r.point.unit, r.point.group, r.point.access)
                for r in mapping.registers(group)
            ]
        except MissingOption as missing:
            print_warnings([f"{missing} Without --option, it is not listed."])
    return rows
