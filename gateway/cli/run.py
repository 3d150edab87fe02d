import asyncio
import logging
import signal
from pathlib import Path

import click

from gateway.app import Gateway
from gateway.cli.log import start_logging
from gateway.config import Site, load_site

log = logging.getLogger(__name__)


@click.command("run")
@click.argument("config", required=False, type=click.Path(path_type=Path, readable=False))
@click.option(
    "--log-level",
    type=click.Choice(["debug", "info", "warning", "error"], case_sensitive=False),
    default="info",
    show_default=True,
    help="The least that is logged to standard error.",
)
def command(config: Path | None, log_level: str) -> None:
    """Poll the devices in CONFIG and publish their values, until SIGTERM or Ctrl-C.

    Devices and brokers that are absent or fail are tried again for ever. Any key can be set from
    the environment, as in GATEWAY_OUTPUTS__LOCAL__PASSWORD. CONFIG may be left out when
    GATEWAY_CONFIG_YAML holds the configuration.
    """
    site = load_site(config)
    start_logging(log_level)
    for warning in site.warnings:
        log.warning("%s", warning)
    asyncio.run(_run(site))


async def _run(site: Site) -> None:
    gateway = Gateway(site)
    loop = asyncio.get_running_loop()
    for number in signal.SIGTERM, signal.SIGINT:
        loop.add_signal_handler(number, gateway.stop)
    await gateway.run()
