"""Requests on a wire: the only user of pymodbus and pyserial."""

from gateway.modbus.link.link import Link
from gateway.modbus.link.requests import Request, read_request, status_request, write_request

__all__ = ["Link", "Request", "read_request", "status_request", "write_request"]
