"""Prints each measure beside its target. The exit status is 1 if one is missed."""

import argparse
import sys
from collections.abc import Iterator, Sequence

from benchmarks.cpu.contenders import BARE, JSON, SPARKPLUG, THINGSBOARD, THINGSBOARD_PYTHON
from benchmarks.cpu.race import Entry, Outcome, race

Verdicts = Iterator[tuple[str, bool]]

_FLAT_OUT = 0.01  # with 100 meters, a million values a second fall due
_FLAT_OUT_SECONDS = 5


def _measure(entries: Sequence[Entry], seconds: int) -> list[Outcome]:
    outcomes = race(entries, seconds)
    for entry, outcome in zip(entries, outcomes, strict=True):
        missed = f", {outcome.missed_polls} missed" if entry.interval != _FLAT_OUT else ""
        print(
            f"  {entry.contender.name:20}{entry.meters:4} meters {outcome.cost:7.2f} µs/value"
            f"{outcome.peak_rss_mib:6.1f} MiB{outcome.values:9} values;"
            f" polls: {outcome.wrong_polls} wrong, {outcome.lost_polls} lost{missed}"
        )
    return outcomes


def _at_most(measure: str, figure: float, limit: float) -> tuple[str, bool]:
    return f"{measure}: {round(figure, 2)} (at most {limit})", figure <= limit


def _faults(*outcomes: Outcome) -> tuple[str, bool]:
    faults = sum(o.wrong_polls + o.lost_polls + o.missed_polls for o in outcomes)
    return _at_most("Wrong, lost or missed polls", faults, 0)


def cost(seconds: int) -> Verdicts:
    bare, json, sparkplug = _measure([Entry(BARE), Entry(JSON), Entry(SPARKPLUG)], seconds)
    yield _at_most("JSON's CPU over the bare loop's", json.cost / bare.cost, 1.5)
    yield _at_most("Sparkplug's CPU over the bare loop's", sparkplug.cost / bare.cost, 2)
    yield _at_most("Peak RSS in MiB", max(json.peak_rss_mib, sparkplug.peak_rss_mib), 60)
    yield _faults(bare, json, sparkplug)


def thingsboard(seconds: int) -> Verdicts:
    if not THINGSBOARD_PYTHON.exists():
        raise SystemExit("thingsboard-gateway is not installed: run `make bench`.")
    rival, *ours = _measure([Entry(THINGSBOARD), Entry(JSON), Entry(SPARKPLUG)], seconds)
    for contender, outcome in zip((JSON, SPARKPLUG), ours, strict=True):
        ratio = rival.cost / outcome.cost
        yield f"Its CPU over {contender.name}'s: {ratio:.1f} (at least 10)", ratio >= 10
    yield _faults(*ours)


def scale(seconds: int) -> Verdicts:
    for contender in JSON, SPARKPLUG:
        few, many = _measure([Entry(contender), Entry(contender, meters=200)], seconds)
        yield _at_most("CPU a value at 200 meters over that at 20", many.cost / few.cost, 1.2)
        yield _faults(few, many)


def peak(seconds: int) -> Verdicts:
    for contender in JSON, SPARKPLUG:
        (outcome,) = _measure([Entry(contender, 100, _FLAT_OUT)], min(seconds, _FLAT_OUT_SECONDS))
        rate, cores = outcome.values / outcome.seconds, outcome.cpu_seconds / outcome.seconds
        figure = f"Values a second: {rate:,.0f}, on {cores:.2f} cores (aim: 200,000 on one)"
        yield figure, rate / max(cores, 1) >= 200_000
        yield _at_most("Wrong or lost polls", outcome.wrong_polls + outcome.lost_polls, 0)


def main() -> int:
    parts = {part.__name__: part for part in (cost, thingsboard, scale, peak)}
    parser = argparse.ArgumentParser("python -m benchmarks.cpu", description=__doc__)
    parser.add_argument("--only", nargs="+", choices=parts, default=parts, help="default: all")
    parser.add_argument("--seconds", type=int, default=15, help="of each window (default: 15)")
    arguments = parser.parse_args()
    if arguments.seconds < 2:
        parser.error("--seconds must be at least 2")
    all_met = True
    for name in arguments.only:
        print(name)
        for figure, met in parts[name](arguments.seconds):
            print(f"  {'met   ' if met else 'MISSED'} {figure}", flush=True)
            all_met &= met
    return 0 if all_met else 1


if __name__ == "__main__":
    sys.exit(main())
