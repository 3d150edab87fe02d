"""What everything kept under `data_dir` does about a damaged file."""

import sqlite3
import time
from itertools import count
from pathlib import Path

_SIDECARS = ("-wal", "-shm", "-journal")


def is_damage(error: Exception) -> bool:
    code = getattr(error, "sqlite_errorcode", 0) & 0xFF
    return code in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB)


def set_aside(path: Path, why: str = "damaged") -> Path:
    """Rename a closed database, with SQLite's files beside it. Raises OSError."""
    stem = f"{path.name}.{why}-{time.strftime('%Y%m%dT%H%M%SZ', time.gmtime())}"
    names = (path.with_name(f"{stem}-{number}" if number else stem) for number in count())
    aside = next(name for name in names if not name.exists())
    for suffix in _SIDECARS:
        if (sidecar := Path(f"{path}{suffix}")).exists():
            sidecar.rename(f"{aside}{suffix}")
    return path.rename(aside)
