"""A user's expression in exact numbers, over the variables and terms that it names."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any, NamedTuple

import pyomo.environ as pyo
from pyomo.core import expr as nodes

from nowait.models.additions import is_added
from nowait.models.constraints.terms import maximum_variables
from nowait.models.parameters.shop import DUMMY
from nowait.problem.errors import InputError
from nowait.problem.goals.side_constraints import Form
from nowait.problem.plans.schedule import Schedule
from nowait.problem.shop.instance import Instance

Pair = tuple[int, int]


class Symbol(NamedTuple):
    """A variable, or a named expression such as `term["tardiness"]`."""

    kind: str  # the component's own name; for a variable of the user's, its full name
    key: Any
    own: bool = False


@dataclass(frozen=True)
class LinearExpression:
    factors: Mapping[Symbol, Fraction] = field(default_factory=dict)
    constant: Fraction = Fraction(0)

    def minus(self, limit: Fraction, sign: int) -> "LinearExpression":
        """sign * (self - limit)"""
        factors = {symbol: sign * factor for symbol, factor in self.factors.items()}
        return LinearExpression(factors, sign * (self.constant - limit))


class SplitExpression(NamedTuple):
    """A linear expression, by what it takes to know each part's value."""

    form: Form
    before: Mapping[Pair, Fraction]  # (i, j) with i < j is 1 if i is anywhere before j
    rest: Mapping[Symbol, Fraction]  # only the model knows what these mean

    def value(self, schedule: Schedule) -> Fraction:
        """Without `rest`."""
        place = schedule.order.index
        ahead = (factor for (i, j), factor in self.before.items() if place(i) < place(j))
        return sum(ahead, self.form.value(schedule))


def fraction(number: Any, what: str) -> Fraction:
    """The number that a float was meant to be: 0.1 + 0.2 is 3/10, and 1 / 3 is a third."""
    if not math.isfinite(number):
        raise InputError(f"{what} has a number that is infinite or NaN")
    if number == int(number):
        return Fraction(int(number))
    decimal = Fraction(f"{float(number):.15g}")
    if decimal == Fraction(f"{float(number):.13g}"):
        return decimal
    simple = Fraction(float(number)).limit_denominator(10_000)
    return simple if abs(simple - decimal) <= abs(decimal) / 10**14 else decimal


class ExpressionReader:
    """Reads the expressions of one model. `named` are the expressions not to look into."""

    def __init__(self, model: pyo.Block, named: Iterable[Any]) -> None:
        self._model, self._named = model, {id(expression) for expression in named}
        self.components: dict[Symbol, Any] = {}

    def read(self, expression: Any, owner: str) -> LinearExpression:
        factors: dict[Symbol, Fraction] = defaultdict(Fraction)
        constant = Fraction(0)
        pending = [(expression, Fraction(1))]
        while pending:
            node, scale = pending.pop()
            if not nodes.is_potentially_variable(node):
                constant += scale * self._number(node, owner)
            elif node.is_variable_type() or id(node) in self._named:
                symbol = self._symbol(node, owner)
                if symbol.own and node.fixed:  # it serves as a parameter
                    constant += scale * self._number(node, owner)
                else:
                    factors[symbol] += scale
            elif node.is_named_expression_type() or isinstance(node, nodes.SumExpression):
                pending += [(part, scale) for part in reversed(node.args)]
            elif isinstance(node, nodes.NegationExpression):
                pending.append((node.args[0], -scale))
            else:
                pending.append(self._scaled(node, scale, owner))
        return LinearExpression({q: factor for q, factor in factors.items() if factor}, constant)

    def _scaled(self, node: Any, scale: Fraction, owner: str) -> tuple[Any, Fraction]:
        """A product or a quotient, as its variable side and that side's factor."""
        if isinstance(node, nodes.ProductExpression | nodes.DivisionExpression):
            left, right = node.args
            if isinstance(node, nodes.DivisionExpression):
                if nodes.is_fixed(right) and (divisor := self._number(right, owner)):
                    return left, scale / divisor
            elif not nodes.is_potentially_variable(left):
                return right, scale * self._number(left, owner)
            elif nodes.is_fixed(right):
                return left, scale * self._number(right, owner)
            elif nodes.is_fixed(left):
                return right, scale * self._number(left, owner)
        if not nodes.is_fixed(node):
            raise InputError(f"{owner} is not linear")
        return 1, scale * self._number(node, owner)

    def _number(self, node: Any, owner: str) -> Fraction:
        number = pyo.value(node, exception=False)
        if number is None:
            raise InputError(f"{owner} uses {node}, which is fixed but has no value")
        return fraction(number, owner)

    def _symbol(self, node: Any, owner: str) -> Symbol:
        if node.model() is not self._model.model():
            raise InputError(f"{owner} has a variable of another model")
        if is_added(self._model, node):
            symbol = Symbol(node.name, None, own=True)
        else:
            symbol = Symbol(node.parent_component().local_name, node.index())
            if self.components.get(symbol, node) is not node:  # a namesake in another block
                symbol = Symbol(node.parent_component().name, node.index())
        self.components[symbol] = node
        return symbol


def split(linear: LinearExpression, shop: Instance) -> SplitExpression:
    place: dict[Any, int] = {job: j for j, job in enumerate((*shop.jobs, DUMMY))}
    terms: dict[str, Fraction] = defaultdict(Fraction)
    before: dict[Pair, Fraction] = defaultdict(Fraction)
    completions, arcs, rest, constant = {}, {}, {}, linear.constant
    maxima = maximum_variables()
    for symbol, factor in linear.factors.items():
        kind, key = ("" if symbol.own else symbol.kind), symbol.key
        if kind == "term":
            terms[key] += factor
        elif kind in maxima:
            terms[maxima[kind].name] += factor
        elif kind == "completion":
            completions[place[key]] = factor
        elif kind not in ("follows", "before") or shop.flexible or not _is_pair(key, place):
            rest[symbol] = factor
        elif kind == "follows":
            arcs[place[key[0]], place[key[1]]] = factor
        elif DUMMY in key:
            rest[symbol] = factor
        elif (i := place[key[0]]) < (j := place[key[1]]):
            before[i, j] += factor
        else:
            before[j, i] -= factor
            constant += factor
    form = Form({term: f for term, f in terms.items() if f}, completions, arcs, constant)
    return SplitExpression(form, {pair: factor for pair, factor in before.items() if factor}, rest)


def _is_pair(key: Any, place: Mapping[Any, int]) -> bool:
    return isinstance(key, tuple) and len(key) == len(set(key) & place.keys()) == 2
