import asyncio
import json
import re
import sys
from datetime import UTC
from pathlib import Path
from typing import Any
from urllib.parse import parse_qs, quote

import click

from gateway.cli.logging_setup import silence_logging
from gateway.cli.options import Target, flag_document, trace_option, with_flags
from gateway.config.keys import BusConfig
from gateway.config.site import BusUrl
from gateway.files.problems import InputError, Problem
from gateway.files.yaml_file import parse_yaml
from gateway.files.yaml_tree import text_node
from gateway.mapping import Span, Table, inline_definition
from gateway.modbus.commissioning.advice import advice
from gateway.modbus.commissioning.scan import Found, Scan, builtin_candidates, line_settings
from gateway.modbus.link.faults import LinkDown

_FLAGS = {"timeout": ("T", "How long to wait for each unit, such as 1s.  [default: adaptive]")}
_SLOW = 0.2  # seconds of latency from which a bus's default timeout is too tight
_CLEAR_LINE = "\r\x1b[K"


def _scan(url: str, units: str, as_json: bool, **given: Any) -> None:
    """Find the devices at URL, and print a configuration for them. It only reads.

    A serial URL without a baud rate or format has the common ones tried. Ctrl-C ends the search
    and prints what was found. The exit status is 1 if nothing was.

    \b
      modbus-gateway scan rtu:///dev/ttyUSB0 > gateway.yaml
      modbus-gateway scan tcp://converter.local --units 1-10 --json
    """
    silence_logging()
    flags = flag_document(url, _FLAGS, dict(given), mapping=text_node("none", ""))
    config = flags.validate(BusConfig)
    first = parse_yaml("points: [{name: first, address: 0, type: uint32}]", "")
    mapping = inline_definition("device", first).resolve({}, UTC)
    bus = Target(mapping, config, flags).bus(polled=list(mapping.all_registers()))
    wanted = _parse_units(units, bus.url)
    stated = parse_qs(url.partition("?")[2].lower())
    urls = line_settings(bus.url, any_baud="baud" not in stated, any_format="format" not in stated)
    scan = Scan(bus, builtin_candidates(), config.devices["device"].timeout, _Progress().show)
    found: list[Found] = []

    async def collect() -> None:
        async for device in scan.run(urls, wanted):
            found.append(device)
            _say(f"Found unit {device.unit}: {_verdict(device)}.")

    if len(urls) > 1:
        _say(f"Trying up to {len(urls)} line settings, low units first. Ctrl-C stops it.")
    failure = ""
    try:
        asyncio.run(collect())
    except LinkDown as fault:
        failure = f"Cannot use {scan.url}: {advice(fault, scan.url)}"
    except KeyboardInterrupt:
        if not found:
            raise
    _say(f"Devices found: {len(found)}.")
    found.sort(key=lambda device: device.unit)
    if as_json:
        rows = [{"unit": d.unit, "mapping": d.match.mapping if d.match else None} for d in found]
        click.echo(json.dumps(rows))
    elif found:
        click.echo(_configuration(scan.url, found, given))
    if failure or not found:
        cause = advice(scan.fault, scan.url).replace("; `scan` tries the settings", "")
        raise click.ClickException(failure or f"No device among units {units}: {cause}")


def _parse_units(text: str, url: BusUrl) -> list[int]:
    lowest, highest = (0, 255) if url.framing == "tcp" else (1, 247)
    units: set[int] = set()
    for part in text.split(","):
        match = re.fullmatch(r"([0-9]{1,3})(?:-([0-9]{1,3}))?", part.replace(" ", ""))
        first, last = (int(match[1]), int(match[2] or match[1])) if match else (-1, -1)
        if not lowest <= first <= last <= highest:
            message = f"Name units from {lowest} to {highest}, as in 1-10,100, not '{part}'."
            raise InputError(Problem(message, "--units"))
        units.update(range(first, last + 1))
    return sorted(units)


def _say(text: str) -> None:
    click.echo(_CLEAR_LINE * sys.stderr.isatty() + text, err=True)


class _Progress:
    """One changing line on a terminal; anywhere else, a line now and then."""

    _url: BusUrl | None = None

    def show(self, url: BusUrl, unit: int) -> None:
        text = f"Asking unit {unit} at {url}"
        if sys.stderr.isatty():
            click.echo(_CLEAR_LINE + text, err=True, nl=False)
        elif url != self._url or unit % 25 == 0:
            _say(text)
        self._url = url


def _verdict(device: Found) -> str:
    verdict = device.match.mapping if device.match else "unknown"
    if len(device.fits) > 1:
        verdict += f", since it fits {' and '.join(fit.mapping for fit in device.fits)} alike"
    return verdict + "; it answers for every unit" * device.every_unit


def _configuration(url: BusUrl, found: list[Found], given: dict[str, Any]) -> str:
    address = str(url).replace(url.path, quote(url.path, safe="/:"), 1)
    lines = ["data_dir: ./data", "", "buses:", "  bus1:", f"    url: {json.dumps(address)}"]
    if given["timeout"] or any(device.latency > _SLOW for device in found):
        lines.append(f"    timeout: {given['timeout'] or '1500ms'}")
    files = {key: given[f"tls_{key}"] for key in ("ca", "cert", "key")}
    if tls := {key: str(Path(path).absolute()) for key, path in files.items() if path}:
        lines.append(f"    tls: {json.dumps(tls, ensure_ascii=False)}")
    lines.append("    devices:")
    mappings = []
    for device in found:
        name, match = f"unit{device.unit}", device.match
        lines += [f"      {name}:  # {_verdict(device)}", f"        unit: {device.unit}"]
        lines.append(f"        mapping: {match.mapping if match else name}")
        if match and match.options:
            lines.append(f"        options: {json.dumps(match.options)}")
        if not match:
            table, at, words = device.readable or Span(Table.HOLDING, 0, 2)
            kind = "uint16" if words == 1 else "uint32"
            point = f"{{name: register_{at}, table: {table}, address: {at}, type: {kind}}}"
            mappings += [f"  {name}:", "    points:", f"      - {point}"]
    if mappings:
        lines += ["", "mappings:  # placeholders: list the points from each manual", *mappings]
    return "\n".join([*lines, "", "outputs:", "  local:", "    url: mqtt://localhost:1883"])


_units = click.option(
    "--units", default="1-247", show_default=True, metavar="A-B,C", help="The units to ask."
)
_json = click.option("--json", "as_json", is_flag=True, help="Print a list of units and mappings.")
command = click.command("scan")(with_flags(_units(_json(trace_option(_scan))), _FLAGS))
