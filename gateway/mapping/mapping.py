"""A definition with its options set: a device's traits, and its registers on demand."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from datetime import tzinfo
from functools import partial
from typing import Any, NamedTuple, TypeVar

from gateway.files.problems import InputError, Problem, suggest
from gateway.files.validation import Loc
from gateway.mapping.expansion.builder import Builder, NamedScale
from gateway.mapping.expansion.expander import (
    Expander,
    Findings,
    LimitError,
    Source,
    Tally,
    Written,
    fill,
    foresee,
)
from gateway.mapping.expansion.expressions import Scope, UnsetOptionError, may_give
from gateway.mapping.records import Event, Log
from gateway.mapping.register import Register, Span, overlap
from gateway.mapping.schema.file import MappingFile
from gateway.mapping.schema.point import PasswordSpec, PointSpec, SignSpec
from gateway.mapping.traits import Password, Traits
from gateway.model import Access, Kind

Spec = TypeVar("Spec", bound=PointSpec)
Built = TypeVar("Built")
_INLINE_DEFAULTS = ("table", "type", "order", "sign")


class MissingOption(InputError):  # noqa: N818
    """What was asked for depends on an option that is not set."""


@dataclass(frozen=True, slots=True)
class Group:
    name: str
    interval: float | None = None  # seconds
    everyday: bool = True
    description: str = ""


class _Expansion(NamedTuple):
    found: list[tuple[Register, Loc]]
    unset_options: list[str]


class Mapping:
    def __init__(
        self,
        name: str,
        file: MappingFile,
        source: Source,
        scope: Scope,
        timezone: tzinfo,
        fingerprint: str,
        *,
        check: bool,
    ) -> None:
        """With `check`, every group is expanded once now, so that all mistakes are told at once."""
        self.name, self.maker, self.model = name, file.maker, file.model
        self.fingerprint = fingerprint
        self.groups = _groups(file)
        self.logs, self.events, self.timezone = file.logs, file.events, timezone
        self._file, self._scope = file, scope
        self._registers: dict[str, tuple[Register, ...]] = {}
        self._scales: dict[str, NamedScale | UnsetOptionError | None] = {}
        self._findings = Findings(source)
        self._defaults = self._findings.keys(file.defaults or {}, ("defaults",))
        if "address" in self._defaults:
            self._findings.add(("defaults", "address"), "Give 'address' to a point or a block.")
        declared = file.device.traits()
        self._builder = Builder(declared, timezone, self._scale)
        self.traits = self._complete(declared)
        for scale in file.scales:
            self._scales[scale] = self._read_scale(scale)
        if check:
            self._foresee()
        write_only = self._survey(
            self.groups if check else filter(self._may_be_write_only, self.groups)
        )
        self.traits = replace(self.traits, never_read=self.traits.never_read + write_only)
        self._raise_problems()
        if check:
            self._check_references()

    def registers(self, group: str) -> tuple[Register, ...]:
        if group not in self.groups:
            hint = suggest(group, self.groups)
            raise InputError(Problem(f"The mapping '{self.name}' has no group '{group}'. {hint}"))
        registers, unset = self._get(group)
        if unset:
            raise self._missing(f"The group '{group}' of '{self.name}'", unset)
        return self._registers.setdefault(group, registers)

    def all_registers(self) -> Iterator[Register]:
        """Those of every group that needs no unset option."""
        for group in self.groups:
            yield from self._get(group)[0]

    def writable_registers(self) -> Iterator[Register]:
        """As `all_registers`, but it expands no group that is all read-only."""
        for group in self.groups:
            if any(access != "r" for access in self._written(group, "access")):
                yield from (r for r in self._get(group)[0] if r.point.writable)

    def find(self, names: Iterable[str]) -> list[Register]:
        """In the order asked for."""
        wanted = list(names)
        known: dict[str, Register] = {}
        unset: dict[str, None] = {}

        def rank(group: str) -> tuple[bool, bool]:
            templates = self._written(group, "name")
            likely = any(may_give(template, name) for template in templates for name in wanted)
            return not likely, group not in self._registers

        for group in sorted(self.groups, key=rank):
            if not (sought := set(wanted) - known.keys()):
                break
            registers, needs = self._get(group)
            unset |= dict.fromkeys(needs)
            known |= {register.name: register for register in registers}
            if not sought.isdisjoint(known):
                self._registers[group] = registers  # so that a name always gives the same object
        hint = "".join(f" It may need {self._describe(option)}." for option in unset)
        if problems := [
            Problem(
                f"The mapping '{self.name}' has no point '{name}'. {suggest(name, known)}{hint}"
            )
            for name in wanted
            if name not in known
        ]:
            raise InputError(*problems)
        return [known[name] for name in wanted]

    def log(self, name: str) -> Log:
        if name not in self.logs:
            hint = suggest(name, self.logs)
            raise InputError(Problem(f"The mapping '{self.name}' has no log '{name}'. {hint}"))
        spec = self.logs[name]
        registers = {r.name: r for group in spec.uses for r in self.registers(group)}
        return Log(name, spec.protocol, self._time(spec.clock), self.timezone, registers)

    def event(self, name: str) -> Event:
        spec = self.events[name]
        points = [register.point for register in self.find(spec.values.values())]
        time = self._time(spec.time).point
        for point in *points, *(register.point for register in self.find(spec.when)):
            if point.group != time.group:
                raise InputError(Problem(f"Put '{point.name}' in the group of '{time.name}'."))
        return Event(name, time.name, spec.when, dict(zip(spec.values, points, strict=True)))

    def _time(self, name: str) -> Register:
        (register,) = self.find([name])
        if register.point.kind is not Kind.TIME or not register.point.readable:
            raise InputError(Problem(f"'{name}' is not a time that can be read."))
        return register

    def _check_references(self) -> None:
        for key, names, build in ("logs", self.logs, self.log), ("events", self.events, self.event):
            for name in names:
                try:
                    build(name)
                except MissingOption:
                    continue
                except InputError as error:
                    for problem in error.problems:
                        self._findings.add((key, name), problem.message)
        self._raise_problems()

    def _get(self, group: str) -> tuple[tuple[Register, ...], list[str]]:
        """The group's registers, or else the unset options that it needs."""
        if group in self._registers:
            return self._registers[group], []
        found, unset = self._expand(group)
        self._raise_problems()
        return () if unset else tuple(register for register, _ in found), unset

    def _entries(self, group: str) -> Written:
        if group in self._file.groups:
            return Written(self._file.groups[group].points, ("groups", group, "points"))
        return Written(self._file.points, ("points",))

    def _expand(self, group: str, tally: Tally | None = None) -> _Expansion:
        findings = replace(self._findings, unset_options=[])
        build = partial(self._builder.register, group=group)
        expander = Expander(findings, build, self._defaults, tally or Tally())
        with self._within_limits(group):
            expander.expand(*self._entries(group), self._scope)
        return _Expansion(expander.found, findings.unset_options)

    def _foresee(self) -> None:
        tally = Tally()
        for group in self.groups:
            with self._within_limits(group):
                foresee(self._entries(group).value, self._scope, tally)

    @contextmanager
    def _within_limits(self, group: str) -> Iterator[None]:
        try:
            yield
        except LimitError as error:
            self._findings.add(self._entries(group).loc, str(error))
            self._raise_problems()

    def _written(self, group: str, key: str) -> Iterator[object]:
        """Every value that the group's entries give the key, with templates unfilled."""
        return _values_of(key, [self._file.defaults, self._entries(group).value])

    def _may_be_write_only(self, group: str) -> bool:
        return any(access not in ("r", "rw") for access in self._written(group, "access"))

    def _survey(self, groups: Iterable[str]) -> tuple[Span, ...]:
        """Notes repeated names, and gives the spans that can only be written."""
        places: dict[str, Loc] = {}
        readable: list[Span] = []
        write_only: dict[Span, None] = {}
        tally = Tally()
        for group in groups:
            for register, loc in self._expand(group, tally).found:
                if register.name in places:
                    self._note_repeated_name(register.name, places[register.name], loc)
                places.setdefault(register.name, loc)
                if register.point.readable:
                    readable.append(register.span)
                else:
                    write_only[register.span] = None
        if not write_only:
            return ()
        taken = {(span.table, at) for span in set(readable) for at in range(span.address, span.end)}
        return tuple(s for s in write_only if (s.table, s.address) not in taken)

    def _note_repeated_name(self, name: str, first: Loc, loc: Loc) -> None:
        line = self._findings.source.problem(first, "").line
        message = f"The name '{name}' is already used{f' on line {line}' if line else ''}."
        fix = "Put the variables of 'for' in the name." if first == loc else "Rename one of them."
        self._findings.add((*loc, "name"), f"{message} {fix}")

    def _complete(self, traits: Traits) -> Traits:
        signs = [
            self._inline(SignSpec, sign, ("identity", index), self._builder.sign)
            for index, sign in enumerate(self._file.identity)
        ]
        password = None
        if self._file.password is not None:
            password = self._inline(
                PasswordSpec, self._file.password, ("password",), self._password
            )
        if unset := self._findings.unset_options:
            raise self._missing(f"The mapping '{self.name}'", unset)
        never_read = traits.never_read
        if password and not password.register.point.readable:
            span = password.register.span
            never_read += () if any(overlap(span, other) for other in never_read) else (span,)
        identity = tuple(sign for sign in signs if sign)
        return replace(traits, identity=identity, password=password, never_read=never_read)

    def _password(self, spec: PasswordSpec) -> Password:
        access = Access.WRITE if spec.locked_value is None else Access.READ_WRITE
        spec = spec.model_copy(update={"access": access})
        return Password(self._builder.register(spec), spec.after_exception, spec.locked_value)

    def _read_scale(self, name: str) -> NamedScale | UnsetOptionError | None:
        scale, loc = self._file.scales[name], ("scales", name, "register")
        register = self._inline(PointSpec, scale.source, loc, self._builder.register)
        if self._findings.unset_options:
            return UnsetOptionError(self._findings.unset_options.pop())
        return NamedScale(register, scale.factors) if register else None

    def _scale(self, name: str) -> NamedScale:
        if name not in self._file.scales:
            raise ValueError(f"there is no scale '{name}'. {suggest(name, self._file.scales)}")
        if isinstance(scale := self._scales.get(name), UnsetOptionError):
            raise UnsetOptionError(*scale.args)
        if scale is None:
            raise ValueError(f"the scale '{name}' has no usable register")
        return scale

    def _inline(
        self, model: type[Spec], section: object, loc: Loc, build: Callable[[Spec], Built]
    ) -> Built | None:
        """Builds a register that is defined outside the groups."""
        keys = {key: value for key, value in self._defaults.items() if key in _INLINE_DEFAULTS}
        keys |= self._findings.keys(section, loc)
        with self._findings.catching(loc, keys):
            data = {"name": "_".join(map(str, loc[:2]))} | fill(keys, self._scope)
            if spec := self._findings.validate(model, data, keys, loc):
                return build(spec)
        return None

    def _raise_problems(self) -> None:
        if problems := self._findings.problems.values():
            raise InputError(*sorted(problems, key=lambda problem: problem.line or 0))

    def _missing(self, subject: str, options: list[str]) -> MissingOption:
        return MissingOption(*(Problem(f"{subject} needs {self._describe(o)}.") for o in options))

    def _describe(self, option: str) -> str:
        return (
            f"the option '{option}' set to one of: {', '.join(self._file.options[option].choices)}"
        )


def _groups(file: MappingFile) -> dict[str, Group]:
    usually = not any(group.everyday for group in file.groups.values())
    groups = {"default": Group("default")} if file.points else {}
    for name, group in file.groups.items():
        everyday = usually if group.everyday is None else group.everyday
        groups[name] = Group(name, group.interval, everyday, group.description)
    return groups


def _values_of(key: str, entries: Any) -> Iterator[object]:
    if isinstance(entries, dict):
        if key in entries:
            yield entries[key]
        yield from _values_of(key, entries.get("points"))
    elif isinstance(entries, list):
        for entry in entries:
            yield from _values_of(key, entry)
