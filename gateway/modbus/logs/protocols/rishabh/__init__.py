"""Rishabh's logs. Nothing is written: the events are registers, and the rest answer queries."""

from gateway.modbus.device.procedure import Procedure
from gateway.modbus.logs.haul import Haul, NoSuchLogError
from gateway.modbus.logs.meter import Meter
from gateway.modbus.logs.protocols.rishabh import events, profiles, time_log

_LOGS = {
    "time": time_log.download,
    "events": events.download,
    **dict.fromkeys(profiles.PROFILES, profiles.download),
}


def download(meter: Meter, haul: Haul) -> Procedure[None]:
    if meter.log.name not in _LOGS:
        raise NoSuchLogError(f"its protocol knows only the logs {', '.join(_LOGS)}")
    return _LOGS[meter.log.name](meter, haul)
