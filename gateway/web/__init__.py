"""The HTTP listener: status page, health and metrics. It is imported only when configured."""
