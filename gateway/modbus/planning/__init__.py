"""Which requests to send to a device, from its points and what it has shown. No I/O."""
