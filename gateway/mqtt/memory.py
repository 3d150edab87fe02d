"""A session's memory on disk. Publishing goes on when the disk fails."""

import logging
from pathlib import Path

import orjson

log = logging.getLogger(__name__)


class MemoryFile:
    def __init__(self, path: Path) -> None:
        self._path = path
        self._failing = False

    def load(self) -> object:
        try:
            return orjson.loads(self._path.read_bytes())
        except (FileNotFoundError, NotADirectoryError):
            return None
        except (OSError, ValueError) as error:
            log.warning("Cannot read %s (%s); starting without it", self._path, error)
            return None

    def save(self, value: object) -> None:
        draft = self._path.with_name(self._path.name + ".new")
        try:
            self._path.parent.mkdir(parents=True, exist_ok=True)
            draft.write_bytes(orjson.dumps(value))
            draft.replace(self._path)
        except OSError as error:
            if not self._failing:
                log.warning("Cannot write %s (%s); publishing goes on", self._path, error.strerror)
            self._failing = True
        else:
            self._failing = False
