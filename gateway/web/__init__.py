"""The HTTP listener: health and metrics. It is imported only when configured."""
