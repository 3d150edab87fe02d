"""One module for each maker's way to hand over a log, under the name that a mapping gives it.

Each has `download(meter: Meter, haul: Haul) -> Procedure[None]`, which runs after the identity
check. It writes only cursors: it never erases, restarts or reconfigures a log.
"""
