"""Walks a mapping's entries: repeats them, fills their templates and gives each its address."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from math import prod
from typing import Any, NamedTuple, Protocol, TypeVar

from pydantic import BaseModel, ValidationError

from gateway.files.problems import MAX_PROBLEMS, Problem, suggest
from gateway.files.validation import Loc, explain
from gateway.mapping.codecs.exact import brief, parse_number
from gateway.mapping.expansion.encodings import PointError, blame
from gateway.mapping.expansion.expressions import (
    Scope,
    UnsetOptionError,
    evaluate,
    mentions,
    render,
)
from gateway.mapping.register import Register
from gateway.mapping.schema.file import Entry
from gateway.mapping.schema.point import EXPRESSION_KEYS, PointSpec

MAX_POINTS = 100_000
_MAX_STEPS = 5 * MAX_POINTS  # entries and repeats that are walked, also those that give no point
_MAX_VARIABLES = 16
_MAX_FAILED_REPEATS = 20
_ENTRY_KEYS = [info.alias or name for name, info in Entry.model_fields.items()]
_STRUCTURE = frozenset({"points", "for", "stride", "skip", "when", "address"})
Spec = TypeVar("Spec", bound=BaseModel)


class Source(Protocol):
    def problem(self, loc: Loc, message: str) -> Problem: ...


class Written(NamedTuple):
    value: Any
    loc: Loc


Keys = dict[str, Written]


class LimitError(Exception):
    pass


@dataclass
class Tally:
    """The size of a walk, which may cover many groups."""

    points: int = 0
    steps: int = 0

    def add(self, points: int, steps: int) -> None:
        self.points += points
        self.steps += steps
        if self.points > MAX_POINTS:
            raise LimitError(f"There are more than {MAX_POINTS:,} points. Repeat less.")
        if self.steps > _MAX_STEPS:
            raise LimitError(f"There are more than {_MAX_STEPS:,} repeats in all. Repeat less.")


@dataclass
class Findings:
    """What a walk could not do. A repeated entry tells each mistake once."""

    source: Source
    problems: dict[Loc, Problem] = field(default_factory=dict)
    unset_options: list[str] = field(default_factory=list)
    failures: int = 0

    def add(self, loc: Loc, message: str, name: object = None) -> None:
        self.failures += 1
        if loc not in self.problems and len(self.problems) < MAX_PROBLEMS:
            subject = f"Point {brief(name)}: " if isinstance(name, str) else ""
            self.problems[loc] = self.source.problem(loc, subject + message)

    @contextmanager
    def catching(self, loc: Loc, keys: Keys, name: object = None) -> Iterator[None]:
        try:
            yield
        except PointError as error:
            place = keys[error.key].loc if error.key in keys else (*loc, error.key)
            self.add(place, str(error), name)
        except UnsetOptionError as unset:
            if unset.args[0] not in self.unset_options:
                self.unset_options.append(unset.args[0])

    def keys(self, section: object, loc: Loc) -> Keys:
        if isinstance(section, dict):
            return {key: Written(value, (*loc, key)) for key, value in section.items()}
        self.add(loc, "This must be a section of keys, such as {name: voltage, address: 0}.")
        return {}

    def validate(
        self, model: type[Spec], data: dict[str, Any], keys: Keys, loc: Loc
    ) -> Spec | None:
        try:
            return model.model_validate(data)
        except ValidationError as failure:
            for path, message in explain(failure.errors(include_url=False), data, model):
                key = keys.get(str(path[0])) if path else None
                name = None if path == ("name",) else data.get("name")
                self.add((*key.loc, *path[1:]) if key else (*loc, *path), message, name)
        return None


def fill(keys: Keys, scope: Scope) -> dict[str, Any]:
    """The keys with their templates filled, less those that are null."""
    data = {}
    for key, (value, _) in keys.items():
        if isinstance(value, list | dict) or (
            isinstance(value, str) and ("{" in value or key in EXPRESSION_KEYS)
        ):
            with blame(key):
                value = _fill(key, value, scope)
        if value is not None:
            data[key] = value
    return data


def _fill(key: str, value: Any, scope: Scope) -> Any:
    if key == "select" and isinstance(value, list):
        return [_fill(key, item, scope) for item in value]
    if key in ("select", "overflow") and isinstance(value, dict):
        return {inner: _fill(inner, item, scope) for inner, item in value.items()}
    if key in EXPRESSION_KEYS and isinstance(value, str):
        return evaluate(value, scope)
    return render(value, scope)


def _integer(keys: Keys, key: str, scope: Scope) -> int | None:
    if key not in keys:
        return None
    with blame(key):
        if (value := evaluate(keys[key].value, scope)) is None or type(value) is int:
            return value
        if (number := parse_number(value)).denominator != 1:
            raise ValueError(f"{brief(value)} is not a whole number")
    return int(number)


def _items(written: object, scope: Scope) -> Sequence[object]:
    if isinstance(written, str) and ".." in written:
        first, last = (parse_number(evaluate(end, scope)) for end in written.split("..", 1))
        if first.denominator != 1 or last.denominator != 1 or not -1 <= last - first < _MAX_STEPS:
            raise ValueError(f"{brief(written)} must rise in whole numbers, {_MAX_STEPS} at most")
        return range(int(first), int(last) + 1)
    if not isinstance(items := render(evaluate(written, scope), scope), list):
        raise ValueError(f"{brief(written)} is not a list, a range like 1..20, or a list's name")
    return items


def foresee(entries: object, scope: Scope, tally: Tally, times: int = 1) -> None:
    """Tallies what a walk is sure to meet, so that too much is refused before any is built."""
    for entry in entries if isinstance(entries, list) else ():
        if not isinstance(entry, dict) or not isinstance(loops := entry.get("for", {}), dict):
            continue
        tally.add(0, times)
        variables = _variables(loops)
        varies = mentions(entry.get("when"), variables)
        inner = {name: value for name, value in scope.items() if name not in variables}
        with suppress(ValueError, UnsetOptionError):  # it is for the walk to tell, or to work out
            if not varies and not evaluate(entry.get("when", True), scope):
                continue
            repeats = times * prod(len(_items(written, inner)) for written in loops.values())
            is_point = not varies and "points" not in entry and entry.keys() - {"skip", "when"}
            tally.add(repeats if is_point else 0, repeats if loops else 0)
            if not varies:
                foresee(entry.get("points"), inner, tally, repeats)


def _variables(loops: dict[str, object]) -> set[str]:
    return {f"{name}{suffix}" for name in loops for suffix in ("", "_index")}


class Expander:
    """One walk over one group. `found` gets each register with the place of its entry."""

    def __init__(
        self,
        findings: Findings,
        build: Callable[[PointSpec], Register],
        defaults: Keys,
        tally: Tally,
    ) -> None:
        self.found: list[tuple[Register, Loc]] = []
        self._findings = findings
        self._build = build
        self._defaults = defaults
        self._next: int | None = None  # the address after the previous point
        self._lost = False  # a point failed, so what follows it has no sure address
        self._tally = tally
        self._select_defaults = {k: v for k, v in defaults.items() if k in ("type", "order")}

    def expand(self, entries: object, loc: Loc, scope: Scope) -> None:
        """Raises LimitError."""
        self._entries(entries, loc, self._defaults, scope)

    def _entries(self, entries: object, loc: Loc, inherited: Keys, scope: Scope) -> None:
        if not isinstance(entries, list):
            self._findings.add(loc, "'points' must be a list. Start each entry with '- '.")
            return
        for index, entry in enumerate(entries):
            if len(self._findings.problems) >= MAX_PROBLEMS:
                return
            self._tally.add(0, 1)
            own = self._findings.keys(entry, (*loc, index))
            for key in [key for key in own if key not in _ENTRY_KEYS][:MAX_PROBLEMS]:
                message = f"Unknown key {brief(key)}. {suggest(str(key), _ENTRY_KEYS)}"
                self._findings.add(own.pop(key).loc, message)
            walked = False
            with self._findings.catching((*loc, index), own):
                self._entry(own, (*loc, index), inherited, scope)
                walked = True
            self._lost |= not walked

    def _entry(self, own: Keys, loc: Loc, inherited: Keys, scope: Scope) -> None:
        keys = inherited | {key: written for key, written in own.items() if key not in _STRUCTURE}
        loops = own["for"].value if "for" in own else {}
        if not isinstance(loops, dict) or not all(isinstance(name, str) for name in loops):
            raise PointError("for", "'for' must name its variables, such as {phase: [l1, l2]}.")
        if "stride" in own and not loops:
            raise PointError("stride", "'stride' needs a 'for' beside it.")
        if len(loops) > _MAX_VARIABLES:
            raise PointError("for", f"'for' takes at most {_MAX_VARIABLES} variables.")
        variables = _variables(loops)
        moves = "address" in own and mentions(own["address"].value, variables)
        if moves and "stride" in own:
            raise PointError("stride", "The address already varies by repeat. Remove 'stride'.")
        # A condition on the loop's variables leaves out single repeats, which keep their stride.
        varies = "when" in own and mentions(own["when"].value, variables)
        if not varies and not self._applies(own, scope):
            return
        if not moves:
            self._place(own, scope)
        first, failures = self._next, self._findings.failures
        for count, inner in enumerate(self._repeats(list(loops.items()), scope)):
            if self._findings.failures - failures > _MAX_FAILED_REPEATS:
                self._lost = True
                return
            if first is not None and (stride := _integer(own, "stride", scope)) is not None:
                self._next = first + count * stride
            if varies and not self._applies(own, inner):
                continue
            if moves:
                self._place(own, inner)
            if "points" in own:
                self._entries(*own["points"], keys, inner | {"start": self._next})
            elif own.keys() - {"skip", "when"}:
                self._point(keys, loc, inner)

    def _applies(self, own: Keys, scope: Scope) -> bool:
        if "when" not in own:
            return True
        with blame("when"):
            if not isinstance(holds := evaluate(own["when"].value, scope), int):
                raise ValueError(f"{brief(holds)} is not true or false; compare it with ==")
        return bool(holds)

    def _place(self, own: Keys, scope: Scope) -> None:
        if (address := _integer(own, "address", scope)) is not None:
            self._next, self._lost = address, False
        if (skip := _integer(own, "skip", scope)) and self._next is not None:
            self._next += skip

    def _repeats(self, loops: list[tuple[str, object]], scope: Scope) -> Iterator[Scope]:
        if not loops:
            yield scope
            return
        name, written = loops[0]
        with blame("for"):
            items = _items(written, scope)
        for index, item in enumerate(items):
            self._tally.add(0, 1)
            yield from self._repeats(loops[1:], scope | {name: item, f"{name}_index": index})

    def _point(self, keys: Keys, loc: Loc, scope: Scope) -> None:
        self._tally.add(1, 0)
        was_lost, self._lost = self._lost, True
        data: dict[str, Any] = {}
        with self._findings.catching(loc, keys):
            data = fill(keys, scope) | {"address": 0 if was_lost else self._next}
        if isinstance(selects := data.get("select"), list):
            usual = fill(self._select_defaults, scope)
            data["select"] = [usual | s if isinstance(s, dict) else s for s in selects]
        if data and (spec := self._findings.validate(PointSpec, data, keys, loc)):
            with self._findings.catching(loc, keys, spec.name):
                register = self._build(spec)
                self._next, self._lost = register.span.end, was_lost
                if not was_lost:
                    self.found.append((register, loc))
