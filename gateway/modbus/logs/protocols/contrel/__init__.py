"""Contrel's logs: records behind a window, and an energy history in plain registers."""

from gateway.modbus.device.procedure import Procedure
from gateway.modbus.logs.haul import Haul, NoSuchLogError
from gateway.modbus.logs.meter import Meter
from gateway.modbus.logs.protocols.contrel import history, records

_LOGS = {
    **dict.fromkeys(("generic", "smart", "trigger", "timed"), records.measurements),
    "setpoint": records.setpoints,
    "daily": history.days,
    "monthly": history.months,
}


def download(meter: Meter, haul: Haul) -> Procedure[None]:
    if meter.log.name not in _LOGS:
        raise NoSuchLogError(f"its protocol knows only the logs {', '.join(_LOGS)}")
    return _LOGS[meter.log.name](meter, haul)
