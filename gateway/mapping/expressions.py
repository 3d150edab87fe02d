"""The small language of mappings: arithmetic over options and loop variables, and {templates}."""

import ast
import operator
import re
from collections.abc import Callable
from contextlib import suppress
from fractions import Fraction
from functools import lru_cache
from typing import Any, NamedTuple

from gateway.files.problems import suggest
from gateway.mapping.exact import brief, exact, parse_number, plain

Scope = dict[str, Any]
_LONGEST = 2000  # characters, of an expression or of the text that a template gives
_PLACEHOLDER = re.compile(r"\{\{|\}\}|\{([^{}]+?)(?::(0\d[dxX]?))?\}")
_ARITHMETIC: dict[type, Callable[[Any, Any], Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.FloorDiv: operator.floordiv,
    ast.Mod: operator.mod,
}
_COMPARISONS: dict[type, Callable[[Any, Any], bool]] = {
    ast.Eq: lambda left, right: _same(left, right),
    ast.NotEq: lambda left, right: not _same(left, right),
    ast.In: lambda left, right: any(_same(left, item) for item in _items(right)),
    ast.NotIn: lambda left, right: not any(_same(left, item) for item in _items(right)),
    ast.Lt: lambda left, right: _number(left) < _number(right),
    ast.LtE: lambda left, right: _number(left) <= _number(right),
    ast.Gt: lambda left, right: _number(left) > _number(right),
    ast.GtE: lambda left, right: _number(left) >= _number(right),
}
_WORDS = {"true": True, "false": False, "null": None}


class Unset(NamedTuple):
    """Stands in a scope for an option that has no value."""

    option: str


class UnsetOptionError(Exception):
    """An expression needs the option that is its argument."""


def evaluate(value: object, scope: Scope) -> Any:
    """Text is an expression, with or without braces. Raises ValueError or UnsetOptionError."""
    if not isinstance(value, str):
        return value
    if "{" in value:
        return render(value, scope)
    return _evaluate(_parse(value), scope)


def render(value: object, scope: Scope) -> Any:
    """Fills the templates in text, lists and maps. A lone {expression} keeps its type."""
    if isinstance(value, list):
        return [render(item, scope) for item in value]
    if isinstance(value, dict):
        return {key: render(item, scope) for key, item in value.items()}
    if not isinstance(value, str) or "{" not in value:
        return value
    if (whole := _PLACEHOLDER.fullmatch(value)) and whole[1] and not whole[2]:
        return _evaluate(_parse(whole[1]), scope)
    text = _PLACEHOLDER.sub(lambda match: _fill(match, scope), value)
    if len(text) > _LONGEST:
        raise ValueError(f"the text grows past {_LONGEST} characters")
    return text


def mentions(value: object, names: set[str]) -> bool:
    return isinstance(value, str) and not names.isdisjoint(re.findall(r"(?<![.\w])\w+", value))


def _fill(match: re.Match[str], scope: Scope) -> str:
    if not match[1]:
        return match[0][0]
    value = _evaluate(_parse(match[1]), scope)
    if isinstance(value, Fraction):
        value = plain(value)
    if value is None or isinstance(value, list | dict):
        raise ValueError(f"{match[0]} is {brief(value)}, not text or a number")
    return format(value, match[2] or "")


@lru_cache(maxsize=1024)
def _parse(text: str) -> ast.expr:
    with suppress(ValueError):
        if (number := parse_number(text)).denominator == 1:
            return ast.Constant(int(number))  # Python would refuse 010
    if len(text) <= _LONGEST // 4:
        with suppress(SyntaxError, ValueError, RecursionError, MemoryError):
            return ast.parse(text.strip(), mode="eval").body
    raise ValueError(f"{brief(text)} is neither a number nor an expression")


def _evaluate(node: ast.expr, scope: Scope) -> Any:
    match node:
        case ast.Name(name):
            return _variable(name, scope)
        case ast.Constant(int() | float() | str() as value):
            return value
        case ast.Attribute(owner, key):
            item = _evaluate(owner, scope)
            if isinstance(item, dict) and key in item:
                return item[key]
            raise ValueError(f"'{ast.unparse(owner)}' has no '{key}' when it is {brief(item)}")
        case ast.BinOp(left, sign, right) if type(sign) in _ARITHMETIC:
            operands = _number(_evaluate(left, scope)), _number(_evaluate(right, scope))
            try:
                return _number(_ARITHMETIC[type(sign)](*operands))
            except ZeroDivisionError:
                raise ValueError(f"'{ast.unparse(node)}' divides by zero") from None
        case ast.UnaryOp(ast.USub(), operand):
            return -_number(_evaluate(operand, scope))
        case ast.UnaryOp(ast.Not(), operand):
            return not _evaluate(operand, scope)
        case ast.BoolOp(kind, parts):
            combine = all if isinstance(kind, ast.And) else any
            return combine(_evaluate(part, scope) for part in parts)
        case ast.Compare(left, signs, rest) if all(type(sign) in _COMPARISONS for sign in signs):
            sides = [_evaluate(side, scope) for side in (left, *rest)]
            return all(_COMPARISONS[type(s)](sides[i], sides[i + 1]) for i, s in enumerate(signs))
        case ast.IfExp(test, then, otherwise):
            return _evaluate(then if _evaluate(test, scope) else otherwise, scope)
        case ast.List(items) | ast.Tuple(items):
            return [_evaluate(item, scope) for item in items]
    raise ValueError(
        f"'{ast.unparse(node)}' is not allowed; use + - * // %, comparisons, and, or, not, if/else"
    )


def _variable(name: str, scope: Scope) -> Any:
    if name not in scope:
        if name in _WORDS:
            return _WORDS[name]
        raise ValueError(f"'{name}' is no number, option, list or variable. {suggest(name, scope)}")
    if isinstance(value := scope[name], Unset):
        raise UnsetOptionError(value.option)
    return value


def _number(value: object) -> int | Fraction:
    if type(value) is int and value.bit_length() <= 128:
        return value
    number = parse_number(value) if isinstance(value, str) else exact(value)
    if number.denominator.bit_length() > 1024:
        raise ValueError("the number has too many digits")
    return int(number) if number.denominator == 1 else number


def _same(left: object, right: object) -> bool:
    """Options are text, so '50' equals 50."""
    if type(left) is not type(right):
        with suppress(ValueError):
            return _number(left) == _number(right)
    return left == right


def _items(value: object) -> list[object]:
    if not isinstance(value, list):
        raise ValueError(f"'in' needs a list, not {brief(value)}")
    return value
