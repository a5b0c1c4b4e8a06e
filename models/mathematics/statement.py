"""All that there is to say of a model: its objective, its constraints and its symbols."""

import math
from collections import defaultdict
from collections.abc import Iterator
from typing import Any, NamedTuple

import pyomo.environ as pyo
from pyomo.repn import generate_standard_repn

from nowait.models.additions import PREPARED, is_added
from nowait.models.building import origin_of
from nowait.models.files.standalone import only_objective
from nowait.models.mathematics.formulas import Formula, Variable
from nowait.models.mathematics.shapes import Index, Row, Shapes, kinds_of
from nowait.models.mathematics.symbols import Symbols, new_letters, number, subscripted
from nowait.models.solutions.starts import all_variables
from nowait.problem.errors import InputError

_MOST_WRITTEN_OUT = 3  # rows of a family that is only numbered


class Equation(NamedTuple):
    name: str  # plain text; the others are LaTeX
    formula: str
    domain: str = ""


class Statement:
    def __init__(self, model: pyo.Block) -> None:
        self._model, self._shop = model, origin_of(model).shop
        self._symbols = Symbols(self._shop)
        self._members: dict[str, list[Any]] = defaultdict(list)
        for variable in all_variables(model):
            self._members[variable.parent_component().name].append(variable)
        indices = {name: list(map(_index, members)) for name, members in self._members.items()}
        self._shapes, self._used = Shapes(self._shop, indices), set[str]()
        self._variables = {
            name: Variable(
                self._symbol(members[0]),
                self._shapes.kinds[name],
                indices[name],
                all(member.is_binary() for member in members),
            )
            for name, members in self._members.items()
        }
        goal = only_objective(model)
        expression = self._formulas(list(self._rows(goal, goal.expr, 0, 0)))[0].expression()
        sense = r"\min" if goal.is_minimizing() else r"\max"
        self.objective = Equation(goal.name, rf"{sense} \quad {expression}")
        self.constraints = [
            line
            for family in model.component_objects(pyo.Constraint, active=True)
            for line in self._lines(family)
        ]
        self.variables = [self._declaration(name) for name in self._members if name in self._used]
        self.legend = self._symbols.legend

    def _symbol(self, variable: Any) -> str:
        family = variable.parent_component()
        is_users = is_added(self._model, variable) and not family.name.startswith(PREPARED)
        return self._symbols.variable(family.name, family.local_name, is_users)

    def _rows(self, owner: Any, body: Any, low: float | None, high: float | None) -> Iterator[Row]:
        linear = generate_standard_repn(body, quadratic=False)
        if linear.nonlinear_expr is not None:
            raise InputError(f"{owner.name} is not linear")
        entries: dict[str, dict[Index, float]] = defaultdict(dict)
        for variable, factor in zip(linear.linear_vars, linear.linear_coefs, strict=True):
            if variable.model() is not self._model:
                raise InputError(f"{owner.name} has a variable of another model")
            entries[variable.parent_component().name][_index(variable)] = factor
        self._used |= entries.keys()
        for sense, side in [("==", low)] if low == high else [(">=", low), ("<=", high)]:
            if side is not None and math.isfinite(side):
                yield Row(_index(owner), dict(entries), sense, round(side - linear.constant, 9))

    def _lines(self, family: Any) -> Iterator[Equation]:
        rows: list[Row] = []
        for constraint in (member for member in family.values() if member.active):
            low, body, high = constraint.to_bounded_expression(evaluate_bounds=True)
            rows += self._rows(constraint, body, low, high)
        is_numbered = isinstance(family, pyo.ConstraintList)
        kinds = kinds_of((row.key for row in rows), self._shop)
        if (is_numbered or "other" in kinds) and len(rows) <= _MOST_WRITTEN_OUT:
            batches = [[row._replace(key=())] for row in rows]
        else:
            by_length = defaultdict(list)
            for row in rows:
                named = self._shapes.with_own_indices(row) if is_numbered else row
                kept = named if named.key else row
                by_length[len(kept.key), kept is row].append(kept)
            batches = list(by_length.values())
        name = family.name.removeprefix(f"{PREPARED}.")
        for formula in (formula for batch in batches for formula in self._formulas(batch)):
            yield Equation(name, formula.relation(), formula.domain())

    def _formulas(self, rows: list[Row]) -> list[Formula]:
        kinds = kinds_of((row.key for row in rows), self._shop)
        groups = self._shapes.group(rows)
        return [Formula(group, kinds, self._variables, self._symbols) for group in groups]

    def _declaration(self, name: str) -> Equation:
        members, variable = self._members[name], self._variables[name]
        letters = new_letters(variable.kinds)
        indices = [letter.symbol for letter in letters]
        formula = subscripted(variable.symbol, indices)
        if variable.is_binary and all(member.bounds == (0, 1) for member in members):
            formula += r" \in \{0, 1\}"
        else:

            def bound(side: int, letter: str) -> str | None:
                samples = [(_index(member), member.bounds[side]) for member in members]
                values = {value for _, value in samples}
                if len(values) == 1:
                    return None if None in values else number(values.pop())
                known = None if None in values else self._symbols.datum(letters, samples)
                return known or subscripted(letter, indices)

            chain = r" \le ".join(filter(None, (bound(0, "a"), formula, bound(1, "b"))))
            if all(member.is_integer() for member in members):
                formula = rf"{chain} \text{{, integer}}"
            else:
                formula = rf"{formula} \text{{ free}}" if chain == formula else chain
        domain = self._symbols.domain(letters, set(variable.indices)) if letters else ""
        some = rf"\text{{for some }} {','.join(indices)}"
        return Equation(
            name.removeprefix(f"{PREPARED}."), formula, some if domain is None else domain
        )


def _index(part: Any) -> Index:
    index = part.index()
    return () if index is None else index if isinstance(index, tuple) else (index,)
