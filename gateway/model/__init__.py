"""The common schema, which is all that the Modbus side and the MQTT side share."""

from gateway.model.command import Command, CommandHandler, Outcome, Result, Status
from gateway.model.point import Access, DeviceInfo, Kind, Number, Point, Value
from gateway.model.sample import Listener, Origin, Quality, Sample

__all__ = [
    "Access",
    "Command",
    "CommandHandler",
    "DeviceInfo",
    "Kind",
    "Listener",
    "Number",
    "Origin",
    "Outcome",
    "Point",
    "Quality",
    "Result",
    "Sample",
    "Status",
    "Value",
]
