"""Finding and reading mappings: built in, in a file, or inside a configuration."""

import hashlib
from contextlib import suppress
from datetime import UTC, tzinfo
from functools import cache
from pathlib import Path

from gateway.files.problems import InputError, Problem, suggest
from gateway.files.text import read_text
from gateway.files.yaml_file import Document, load_yaml
from gateway.mapping.csv_rows import read_rows
from gateway.mapping.expander import Source
from gateway.mapping.expressions import Scope, Unset
from gateway.mapping.mapping import Mapping
from gateway.mapping.schema import MappingFile

_HERE = Path(__file__).parent


class Definition:
    """A mapping as it is written, before its options are set."""

    def __init__(
        self, name: str, file: MappingFile, source: Source, content: object, *, check: bool = True
    ) -> None:
        self.name = name
        self.maker, self.model, self.description = file.maker, file.model, file.description
        self.options = file.options
        self._file, self._source, self._check = file, source, check
        self._digest = hashlib.sha256(ascii(content).encode()).hexdigest()
        self._resolved: dict[tuple[str, int], tuple[Mapping, tzinfo]] = {}

    def resolve(self, options: dict[str, str], timezone: tzinfo) -> Mapping:
        """Devices with the same options and time zone get the same Mapping."""
        chosen = self._choose({name: str(value) for name, value in options.items()})
        fingerprint = hashlib.sha256(f"{self._digest}{chosen!a}".encode()).hexdigest()[:16]
        key = fingerprint, id(timezone)  # a tzinfo need not be hashable; the entry keeps it alive
        if key not in self._resolved:
            scope: Scope = self._file.lists | {
                name: Unset(name) if value is None else value for name, value in chosen.items()
            }
            mapping = Mapping(
                self.name, self._file, self._source, scope, timezone, fingerprint, check=self._check
            )
            self._resolved[key] = mapping, timezone
        return self._resolved[key][0]

    def _choose(self, given: dict[str, str]) -> dict[str, str | None]:
        faults = []
        for name, value in given.items():
            if name not in self.options:
                hint = suggest(name, self.options)
                faults.append(f"The mapping '{self.name}' has no option '{name}'. {hint}")
            elif value not in (choices := self.options[name].choices):
                faults.append(
                    f"The option '{name}' cannot be '{value}'. Choose from: {', '.join(choices)}."
                )
        if faults:
            raise InputError(*map(Problem, faults))
        return {name: given.get(name, option.default) for name, option in self.options.items()}


def builtin_names() -> list[str]:
    return sorted(path.stem for path in _builtin_folder().glob("*.yaml"))


def load_definition(reference: str, base: Path) -> Definition:
    """`reference` is a built-in name, or a path that starts at the folder `base`."""
    if reference in (names := builtin_names()):
        return _builtin(reference)
    path = Path(reference)
    with suppress(RuntimeError):  # ~name, where there is no such user
        path = path.expanduser()
    path = base / path
    if path.suffix.lower() == ".csv":
        return _from_csv(path.stem, read_text(path), str(path))
    if path.suffix.lower() in (".yaml", ".yml"):
        return _from_yaml(path.stem, load_yaml(path))
    message = f"There is no built-in mapping '{reference}'. {suggest(reference, names)}"
    raise InputError(Problem(f"{message} A mapping file's name ends in .yaml, .yml or .csv."))


def inline_definition(name: str, document: Document) -> Definition:
    """`document` is a YAML mapping, or text that holds CSV."""
    if isinstance(document.data, str):
        return _from_csv(name, document.data, f"{document.source}, mapping '{name}'")
    return _from_yaml(name, document)


def _builtin_folder() -> Path:
    packaged = _HERE / "builtin"
    return packaged if packaged.is_dir() else _HERE.parents[1] / "mappings"


@cache
def _builtin(name: str) -> Definition:
    # The tests check these, so only the groups in use need expanding.
    return _from_yaml(name, load_yaml(_builtin_folder() / f"{name}.yaml"), check=False)


def _from_yaml(name: str, document: Document, *, check: bool = True) -> Definition:
    return Definition(name, document.validate(MappingFile), document, document.data, check=check)


def _from_csv(name: str, text: str, source: str) -> Definition:
    rows = read_rows(text, source)
    problems = rows.problems
    if rows.entries:
        definition = Definition(
            name, MappingFile.model_validate({"points": rows.entries}), rows, text
        )
        try:
            definition.resolve({}, UTC)
        except InputError as error:
            problems += error.problems
    if problems:
        raise InputError(*sorted(problems, key=lambda problem: problem.line or 0))
    return definition
