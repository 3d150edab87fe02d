"""The logs of a simulated meter: one module for each protocol that a mapping can name."""

from importlib import import_module

from gateway.simulator.logs.recorder import Meter, Recorder

__all__ = ["Meter", "Recorder", "recorder_of"]


def recorder_of(meter: Meter) -> Recorder | None:
    for log in meter.mapping.logs.values():
        recorder: Recorder = import_module(f"{__name__}.{log.protocol}").Logs(meter)
        return recorder
    return None
