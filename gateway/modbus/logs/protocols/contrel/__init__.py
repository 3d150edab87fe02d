"""Contrel's logs: records behind a window, and an energy history in plain registers."""

from gateway.modbus.logs.protocols.contrel import history, records

LOGS = {
    **dict.fromkeys(("generic", "smart", "trigger", "timed"), records.measurements),
    "setpoint": records.setpoints,
    "daily": history.days,
    "monthly": history.months,
}
