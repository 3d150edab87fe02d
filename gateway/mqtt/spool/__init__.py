"""Keeps samples until a broker has them: briefly in memory, then in SQLite."""

from gateway.mqtt.spool.backlog import Spool
from gateway.mqtt.spool.clock import Clock

__all__ = ["Clock", "Spool"]
