"""The Modbus side: one worker per bus.

Only `link` and `worker` do I/O. Everything that talks to a device is a `Procedure`, a generator
that yields requests and is sent their replies, so it runs unchanged in virtual time.
"""
