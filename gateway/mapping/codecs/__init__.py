"""The bytes of registers into values, and back."""
