"""Builds the bus workers and the outputs, joins them, and keeps them running."""

from gateway.app.gateway import Gateway

__all__ = ["Gateway"]
