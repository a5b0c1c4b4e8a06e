"""`to_pulp`: a model as a problem of PuLP."""

from typing import Any

import pyomo.environ as pyo
from pyomo.repn import generate_standard_repn

from nowait.models.files.labels import Labeler
from nowait.models.files.standalone import only_objective, standalone
from nowait.problem.errors import InputError


def to_pulp(model: pyo.Block) -> Any:
    """The same problem for PuLP, with your changes and the constraints that they need.

    Parameters
    ----------
    model : pyomo.environ.ConcreteModel
        A model from `build`, with linear changes only. It is left as it is.

    Returns
    -------
    pulp.LpProblem
        Its variables have the names of an exported file, such as "completion(J1)", and the model's
        values as their initial ones. `evaluate_solution` reads the solved problem back.
    """
    import pulp

    with standalone(model) as labeler:
        goal = only_objective(model)
        sense = pulp.LpMinimize if goal.is_minimizing() else pulp.LpMaximize
        problem, linear = pulp.LpProblem(model.nowait.formulation, sense), _Translator(labeler)
        problem.setObjective(linear.expression(goal.expr, goal))
        for constraint in model.component_data_objects(pyo.Constraint, active=True):
            low, body, high = constraint.to_bounded_expression(evaluate_bounds=True)
            expression, name = linear.expression(body, constraint), labeler(constraint)
            if low is not None and low == high:
                problem.addConstraint(expression == low, name)
                continue
            if low is not None:
                problem.addConstraint(expression >= low, name if high is None else f"{name}.low")
            if high is not None:
                problem.addConstraint(expression <= high, name if low is None else f"{name}.high")
    return problem


class _Translator:
    def __init__(self, labeler: Labeler) -> None:
        self._labeler = labeler
        self._variables: dict[int, Any] = {}

    def expression(self, expression: Any, owner: Any) -> Any:
        import pulp

        linear = generate_standard_repn(expression, quadratic=False)
        if linear.nonlinear_expr is not None:
            raise InputError(f"{owner.name} is not linear")
        terms = zip(map(self._variable, linear.linear_vars), linear.linear_coefs, strict=True)
        return pulp.LpAffineExpression(list(terms), constant=linear.constant)

    def _variable(self, variable: Any) -> Any:
        import pulp

        if id(variable) not in self._variables:
            if not (variable.is_integer() or variable.is_continuous()):
                raise InputError(f"{variable.name} must be continuous, integer or binary")
            kind = pulp.LpInteger if variable.is_integer() else pulp.LpContinuous
            twin = pulp.LpVariable(self._labeler(variable), *variable.bounds, kind)
            twin.varValue = variable.value
            self._variables[id(variable)] = twin
        return self._variables[id(variable)]
