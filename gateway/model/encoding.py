"""The common schema as JSON, for every place that prints or publishes it."""

from decimal import Decimal

import orjson

from gateway.model.command import Result, Status


def _exact_number(value: object) -> orjson.Fragment:
    if isinstance(value, Decimal):
        return orjson.Fragment(format(value, "f"))
    raise TypeError(f"{type(value).__name__} has no JSON form")


def to_json(document: object, *, indent: bool = False) -> bytes:
    """Serialise with every digit of a Decimal kept."""
    return orjson.dumps(document, _exact_number, orjson.OPT_INDENT_2 if indent else None)


def result_document(result: Result) -> dict[str, object]:
    results = {
        name: {"status": outcome.status, "value": outcome.value}
        if outcome.status is Status.OK
        else {"status": outcome.status, "error": outcome.error}
        for name, outcome in result.outcomes.items()
    }
    document: dict[str, object] = {"id": result.id, "ok": result.ok, "results": results}
    if result.error:
        document["error"] = result.error
    return document
