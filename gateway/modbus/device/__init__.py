"""The conversation with one device: its polls and writes, and which replies to trust."""
