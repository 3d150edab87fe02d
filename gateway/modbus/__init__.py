"""The Modbus side. Imports flow one way: commissioning or bus, logs, device, planning, link.

Everything that talks to a device is a `Procedure`, a generator that yields requests and is sent
their replies, so it runs unchanged in virtual time.
"""
