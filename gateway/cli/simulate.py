import asyncio
import re
import signal
from contextlib import AsyncExitStack
from dataclasses import replace
from pathlib import Path

import click

from gateway.cli.options import load_mapping, mapping_options
from gateway.config.site import BusUrl, TlsFiles
from gateway.config.urls import parse_bus_url
from gateway.files.problems import InputError, Problem
from gateway.files.text import read_text
from gateway.mapping import EncodeError, Mapping
from gateway.mapping.exact import parse_number, plain
from gateway.model import Kind, Value
from gateway.simulator import SimulatedDevice, serve

_FILE = click.Path(exists=True, dir_okay=False, path_type=Path)
_FLAGS = {"true": True, "on": True, "false": False, "off": False}


@click.command("simulate")
@click.argument("reference", metavar="MAPPING")
@click.argument("url")
@click.option(
    "--unit", type=click.IntRange(0, 255), default=1, metavar="N", help="Its address.  [default: 1]"
)
@mapping_options
@click.option("--timezone", metavar="Z", help="The zone of its clock.  [default: the system's]")
@click.option("--password-file", type=_FILE, help="Refuse writes until this password is sent.")
@click.option("--set", "pins", multiple=True, metavar="NAME=VALUE", help="Pin a point's value.")
@click.option("--seed", default=0, metavar="N", help="Another seed gives other loads.")
@click.option("--tls-cert", type=_FILE, help="For tls://: the certificate to present.")
@click.option("--tls-key", type=_FILE, help="For tls://: that certificate's private key.")
@click.option("--tls-ca", type=_FILE, help="For tls://: admit only clients that this has signed.")
def command(
    reference: str,
    url: str,
    unit: int,
    options: dict[str, str],
    timezone: str | None,
    password_file: Path | None,
    pins: tuple[str, ...],
    seed: int,
    tls_cert: Path | None,
    tls_key: Path | None,
    tls_ca: Path | None,
) -> None:
    """Serve MAPPING as a device at URL, until Ctrl-C.

    It prints the URL for clients. Port 0 picks a free port, and a serial port that does not exist
    is made as a pty.

    \b
      modbus-gateway simulate upm209 tcp://127.0.0.1:5020
      modbus-gateway simulate boiler.csv rtu:///tmp/boiler --set setpoint=55
    """
    address = _listening_url(url)
    if address.scheme == "tls" and tls_cert is None:
        raise InputError(Problem("A tls:// server needs --tls-cert and --tls-key."))
    mapping = load_mapping(reference, options, timezone)
    password = read_text(password_file).strip("\n") if password_file else None
    try:
        device = SimulatedDevice(mapping, address.framing, seed, password=password)
    except EncodeError as error:
        raise InputError(Problem(f"Cannot be used: {error}.", "--password-file")) from None
    for pin in pins:
        _pin(device, mapping, pin)
    tls = TlsFiles(tls_ca, tls_cert, tls_key)
    asyncio.run(_serve(mapping.name, unit, device, address, tls))


def _listening_url(text: str) -> BusUrl:
    """Like a bus's, but the port may be 0."""
    with_port, any_port = re.subn(r"^([^/]+//[^/?]+):0(?=$|[/?])", r"\1:1", text.strip())
    url = parse_bus_url(with_port)
    return replace(url, port=0) if any_port else url


def _pin(device: SimulatedDevice, mapping: Mapping, pin: str) -> None:
    name, equals, text = (part.strip() for part in pin.partition("="))
    if not equals:
        raise InputError(Problem(f"Write '{pin}' as NAME=VALUE, such as frequency=49.5.", "--set"))
    (register,) = mapping.find([name])
    try:
        device.set(name, _value(register.point.kind, text))
    except (ValueError, KeyError) as error:
        raise InputError(Problem(f"{name}: {error.args[0]}", "--set")) from None


def _value(kind: Kind, text: str) -> Value:
    if kind in (Kind.TEXT, Kind.TIME):
        return text
    if kind is Kind.BOOL and text.lower() in _FLAGS:
        return _FLAGS[text.lower()]
    return plain(parse_number(text))


async def _serve(name: str, unit: int, device: SimulatedDevice, url: BusUrl, tls: TlsFiles) -> None:
    stop = asyncio.Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        asyncio.get_running_loop().add_signal_handler(number, stop.set)
    async with AsyncExitStack() as stack:
        try:
            server = await stack.enter_async_context(serve({unit: device}, url, tls))
        except OSError as error:
            fix = "a path such as /tmp/meter" if url.is_serial else "127.0.0.1, and port 0 for any"
            fix = "Check the --tls files." if "SSL" in str(error) else f"Try {fix}."
            raise InputError(
                Problem(f"Cannot serve {url}: {error.strerror or error}. {fix}")
            ) from None
        click.echo(server.url)
        click.echo(f"Serving {name} as unit {unit}. Ctrl-C stops it.", err=True)
        await stop.wait()
