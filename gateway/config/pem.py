"""Certificates and keys given as a path, or as their text, for fleets that have only variables."""

import os
from functools import cache
from typing import Annotated

from pydantic import BeforeValidator

from gateway.files.paths import InputPath


@cache  # so that a reload sees the same path, and opens no more files
def _in_memory(pem: str) -> str:
    """`ssl` loads a key only from a file, and this one never reaches a disk."""
    if not hasattr(os, "memfd_create"):
        raise ValueError("PEM text works only on Linux. Name a file.")
    descriptor = os.memfd_create("pem")
    os.write(descriptor, pem.encode(errors="replace"))
    return f"/proc/self/fd/{descriptor}"


def _as_path(value: object) -> object:
    if isinstance(value, str) and "-----BEGIN " in value:
        return _in_memory(value.replace("\\n", "\n").strip() + "\n")
    return value


PemFile = Annotated[InputPath, BeforeValidator(_as_path)]
