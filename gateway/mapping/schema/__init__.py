"""The keys that a mapping may have, as pydantic models."""
