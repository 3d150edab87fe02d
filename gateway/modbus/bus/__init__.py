"""The running bus: whose turn it is, and what is published and kept of each device."""
