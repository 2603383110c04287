"""Lavaan's model syntax, read into statements. Nothing in the text is ever run."""

import math
import re
from dataclasses import dataclass, field

from ..core.errors import InputError
from ..system import expression
from ..system.expression import Expression
from .restrictions import Restriction, Terms, substituted

_OPERATOR = re.compile(r"=~|<~|~\*~|~~|:=|==|[<>]=?|~|\|")
_NAME = r"(?:[^\W\d]|\.(?!\d))[\w.]*"
_UNSUPPORTED = {"<~": "formative factors", "|": "thresholds", "~*~": "scaling factors"}

type Key = tuple[str, str, str]  # The left name, the operator and the right name ("" for ~1).


@dataclass
class Modifiers:
    """What stands before ``*``: one entry for all groups, or one for each. NaN frees."""

    values: tuple[float | None, ...] = (None,)
    labels: tuple[str | None, ...] = (None,)


@dataclass
class Syntax:
    """Relations in the order written, and what is said about their labels."""

    relations: dict[Key, Modifiers] = field(default_factory=dict)
    definitions: dict[str, Expression] = field(default_factory=dict)
    restrictions: list[tuple[str, str, str | float]] = field(default_factory=list)
    linear: list[Restriction] = field(default_factory=list)  # All that are not so simple.

    def names(self, operator: str, side: int) -> list[str]:
        """The variables on the left (0) or right (2) of an operator."""
        return list(dict.fromkeys(key[side] for key in self.relations if key[1] == operator))

    @property
    def latent(self) -> list[str]:
        return self.names("=~", 0)

    @property
    def observed(self) -> list[str]:
        places = (("=~", 2), ("~", 0), ("~", 2), ("~~", 0), ("~~", 2), ("~1", 0))
        named = dict.fromkeys(name for place in places for name in self.names(*place))
        return [name for name in named if name not in self.latent]


def read(text: str) -> Syntax:
    if not isinstance(text, str):
        raise InputError(f'A model is text such as "visual =~ x1 + x2 + x3", not {text!r}.')
    syntax = Syntax()
    for line in _statements(text):
        match = _OPERATOR.search(re.sub(r'"[^"]*"', lambda m: " " * len(m[0]), line))
        if match is None:
            raise InputError(f"{line!r} has no operator. Use =~, ~, ~~, := or ==.")
        left, operator, right = line[: match.start()].strip(), match[0], line[match.end() :].strip()
        if operator in _UNSUPPORTED:
            raise InputError(f"{line!r}: {_UNSUPPORTED[operator]} are not supported. Remove it.")
        if operator == ":=":
            syntax.definitions[_name(left, line)] = _expression(right)
        elif operator in ("=~", "~~", "~"):
            for name in _split(left, "+"):
                for term in _split(right, "+"):
                    _relate(syntax, _name(name, line), operator, term, line)
        elif simple := _restriction(left, operator[0], right, syntax):
            syntax.restrictions.append(simple)
        else:
            syntax.linear.append(_linear(left, operator[0], right, line, syntax))
    if not syntax.observed:
        raise InputError('The model names no observed variable. Write "visual =~ x1 + x2 + x3".')
    return syntax


def _statements(text: str) -> list[str]:
    """Lines without comments. One that has no operator continues the one before it."""
    lines: list[str] = []
    for line in re.split(r"[;\n]", re.sub(r"[#!].*", "", text)):
        line = line.strip()
        if re.match(r"(group|level|block)\s*:[^=]", line):
            raise InputError(f"{line!r}: blocks are not supported. Use group= and c(a, b)*x.")
        if lines and line and (lines[-1][-1] in "+*~,(" or not _OPERATOR.search(line)):
            lines[-1] += f" {line}"
        elif line:
            lines.append(line)
    return lines


def _split(text: str, separator: str) -> list[str]:
    """Split outside brackets, and outside the exponent of a number."""
    pieces, depth = [""], 0
    for character in text:
        depth += (character == "(") - (character == ")")
        exponent = separator == "+" and re.fullmatch(r"\s*-?[\d.]+[eE]", pieces[-1][-40:])
        if character == separator and not depth and not exponent:
            pieces.append("")
        else:
            pieces[-1] += character
    return [piece.strip() for piece in pieces]


def _name(text: str, line: str) -> str:
    if not re.fullmatch(_NAME, text):
        raise InputError(
            f"Cannot read {line!r}: {text!r} is not a name. Use letters, digits, _ and ., put + "
            "between names, and add any transformation or product to the table as a column."
        )
    return text


def _number(text: str) -> float | None:
    try:
        value = float(re.sub(r"^\((.*)\)$", r"\1", text).replace(" ", ""))
    except ValueError:
        return None
    return value if math.isfinite(value) else None


def _relate(syntax: Syntax, left: str, operator: str, term: str, line: str) -> None:
    *modifiers, right = _split(term, "*")
    if operator == "~" and right in ("0", "1"):
        modifiers, operator, right = modifiers + ["0"] * (right == "0"), "~1", ""
    elif _name(right, line) == left and operator != "~~":
        raise InputError(f"In {line!r}, {left} depends on itself. Remove it from the right side.")
    key = (left, operator, right)
    if operator == "~~" and (right, operator, left) in syntax.relations:
        key = (right, operator, left)
    if {"=~": (right, "~", left), "~": (right, "=~", left)}.get(operator) in syntax.relations:
        raise InputError(f"{line!r} repeats a path that is both a loading and a regression.")
    earlier = syntax.relations.setdefault(key, Modifiers())
    for modifier in modifiers:
        for kind, given in zip(("values", "labels"), _modifier(modifier, line), strict=True):
            if any(each is not None for each in given):
                if str(getattr(earlier, kind)) not in ("(None,)", str(given)):
                    raise InputError(f"{''.join(key)} is given two different {kind}. Keep one.")
                setattr(earlier, kind, given)


def _modifier(text: str, line: str) -> tuple[tuple[float | None, ...], tuple[str | None, ...]]:
    call = re.fullmatch(r"(\w+)\s*\((.*)\)", text)
    if call and call[1] == "start":  # Starting values are found from the data.
        return (), ()
    if call and call[1] in ("label", "equal"):
        return _modifier(call[2].strip(), line)
    if call and call[1] != "c":
        raise InputError(f"{line!r}: {call[1]}() is not supported. Use priors= or a restriction.")
    values: list[float | None] = []
    labels: list[str | None] = []
    for entry in _split(call[2], ",") if call else [text]:
        value = math.nan if entry == "NA" else _number(entry)
        quoted = re.fullmatch(r"[\"'](.*)[\"']", entry)
        values.append(value)
        if quoted:
            labels.append(quoted[1].replace(" ", "") or None)
        else:
            labels.append(_name(entry, line) if value is None else None)
    return tuple(values), tuple(labels)


def _expression(text: str) -> Expression:
    return expression.parse(
        re.sub(rf"(?<![\w.]){_NAME}", lambda m: f"`{m[0]}`" if "." in m[0] else m[0], text)
    )


def _restriction(
    left: str, sign: str, right: str, syntax: Syntax
) -> tuple[str, str, str | float] | None:
    """As (label, "=", label or number), or (label, "<" or ">", number), if it is of these kinds."""
    if _number(left) is not None:
        left, sign, right = right, {"<": ">", ">": "<"}.get(sign, sign), left
    value = _number(right)
    between_labels = sign == "=" and re.fullmatch(_NAME, right)
    if not re.fullmatch(_NAME, left) or (value is None and not between_labels):
        return None
    if {left, right} & set(syntax.definitions):
        return None
    return left, sign, right if value is None else value


def _linear(left: str, sign: str, right: str, line: str, syntax: Syntax) -> Restriction:
    terms = _terms(_expression(f"({left}) - ({right})"), line, syntax)
    side = -1 if sign == "<" else 1
    return Restriction(line, {name: side * weight for name, weight in terms.items()}, sign == "=")


def _terms(total: Expression, line: str, syntax: Syntax, passed: tuple[str, ...] = ()) -> Terms:
    """With any earlier definitions written out."""
    slopes = {each: total.slope(expression.variable(*each)) for each in total.variables}
    terms = {"": math.nan}
    if not any(slope.variables or v.lag or v.name in passed for v, slope in slopes.items()):
        terms = {each.name: float(slope.at({})) for each, slope in slopes.items()}
        terms[""] = float(total.at(dict.fromkeys(slopes, 0.0)))
    if not all(map(math.isfinite, terms.values())):
        raise InputError(
            f"The restriction {line!r} is not linear. Use sums of labels times numbers, or define "
            "the quantity with := and read its posterior."
        )
    defined = {name: each for name, each in syntax.definitions.items() if name in terms}
    return substituted(
        terms, {n: _terms(e, line, syntax, (*passed, n)) for n, e in defined.items()}
    )
