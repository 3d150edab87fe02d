"""The real gateway between simulated meters and an embedded broker, all on loopback."""
