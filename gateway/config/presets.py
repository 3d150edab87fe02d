"""What each cloud service allows. An output's `limits` overrides any figure."""

from dataclasses import dataclass
from typing import Literal

Preset = Literal["aws-iot", "azure-iot-hub", "azure-event-grid"]

_KIB = 1024


@dataclass(frozen=True, slots=True)
class Limits:
    """Sizes are in bytes, and count a message's topic with its payload."""

    message_size: int
    messages_per_second: int
    bytes_per_second: int
    retain: bool
    retained_size: int
    max_keepalive: float
    min_keepalive: float = 1
    topic_size: int = 256
    topic_levels: int = 15
    retained_interval: float = 0  # seconds between retained messages on one topic


LIMITS: dict[Preset, Limits] = {
    "aws-iot": Limits(
        message_size=128 * _KIB,
        messages_per_second=100,
        bytes_per_second=512 * _KIB,
        retain=True,
        retained_size=128 * _KIB,
        max_keepalive=1200,
        min_keepalive=30,
        topic_levels=8,
        retained_interval=1,
    ),
    "azure-iot-hub": Limits(
        message_size=255 * _KIB,  # the hub adds properties of its own, within 256
        messages_per_second=100,
        bytes_per_second=1024 * _KIB,  # the hub states none
        retain=False,
        retained_size=255 * _KIB,
        max_keepalive=1177,
    ),
    "azure-event-grid": Limits(
        message_size=512 * _KIB,
        messages_per_second=1000,
        bytes_per_second=1_000_000,
        retain=False,
        retained_size=64 * _KIB,
        max_keepalive=1160,
    ),
}
