"""`nowait methods`."""

from typing import TYPE_CHECKING, Annotated, Any

import typer

from nowait.cli import exit_codes, options, terminal
from nowait.cli.results import show_field
from nowait.cli.tables import show_table

if TYPE_CHECKING:
    from nowait.solvers.methods.method import Method


def methods(
    name: Annotated[
        str | None, typer.Argument(metavar="NAME", help="A method to describe in full.")
    ] = None,
    *,
    as_json: options.Json = False,
) -> int:
    """List the methods, or describe one with its options."""
    from nowait.solvers.methods import registry

    if name is not None:
        facts = _facts(registry.find_method(name))
        if as_json:
            terminal.show_json(facts)
        else:
            _describe(facts)
    elif as_json:
        terminal.show_json([_facts(row) for row in registry.methods().values()])
    else:
        rows = [
            [row.name + "*" * row.reconstruction, row.kind, _rules_text(row), row.summary]
            for row in sorted(registry.methods().values(), key=lambda row: row.kind != "engine")
        ]
        header = ["method", "kind", "rules", "what it does"]
        show_table(header, rows, text=header)
        terminal.show()
        terminal.show("* A reconstruction: built from an outline, not from the original paper.")
        terminal.show("rules: how many of a plant's rules it honours, such as breaks or stations.")
        terminal.show("All but heuristics prove optimality. For details: nowait methods NAME")
    return exit_codes.DONE


def _rules_text(row: "Method") -> str:
    from nowait.problem.goals.capabilities import BASIC_FEATURES
    from nowait.problem.problem import FEATURES

    rules = FEATURES.keys() - {*BASIC_FEATURES, "rows"}
    return "all" if rules <= row.features else "some" if rules & row.features else "none"


def _facts(row: "Method") -> dict[str, Any]:
    from nowait.problem.goals.terms import TERMS
    from nowait.problem.problem import FEATURES

    parameters = row.parameters()
    return {
        "name": row.name,
        "kind": row.kind,
        "summary": row.summary,
        "source": row.source or None,
        "reconstruction": row.reconstruction,
        "proves": row.proves,
        "terms": [term for term in TERMS if term in row.terms],
        "features": [feature for feature in FEATURES if feature in row.features],
        "needs_due": row.needs_due,
        "options": {name: p.default for name, p in parameters.items() if name != "solver"},
    }


def _describe(facts: dict[str, Any]) -> None:
    from nowait.problem.problem import FEATURES

    show_field("method", f"{facts['name']}: {facts['summary']}")
    show_field("kind", facts["kind"] + (", proves optimality" if facts["proves"] else ""))
    if facts["source"]:
        show_field("source", facts["source"] + " (a reconstruction)" * facts["reconstruction"])
    show_field("terms", ", ".join(facts["terms"]))
    show_field(
        "handles", "; ".join(map(FEATURES.__getitem__, facts["features"])) or "the plain shop only"
    )
    if refused := [text for name, text in FEATURES.items() if name not in facts["features"]]:
        show_field("refuses", "; ".join(refused))
    if facts["needs_due"]:
        show_field("needs", "due dates")
    defaults = [
        name.replace("_", "-") + ("" if value is None else f"={str(value).lower()}")
        for name, value in facts["options"].items()
    ]
    show_field("options", ", ".join(defaults) or "none")
