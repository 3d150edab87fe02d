"""Configurations made from those of other programs."""
