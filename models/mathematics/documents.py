"""A model's statement as a LaTeX or Markdown document."""

import re
import unicodedata
from collections.abc import Iterator

import pyomo.environ as pyo

from nowait.models.building import origin_of
from nowait.models.files.standalone import complete, fixed_as_constraints
from nowait.models.mathematics.statement import Equation, Statement

_READING = (
    "$J$ is the set of jobs, $J_0$ has the dummy job $0$ too, and $K$ is the set of machines. "
    "An index plus or minus $1$ is the next or the previous one. A sum takes every entry that its "
    "variable has, or those in a set $A$. The letters $a$, $b$, $M$ and $A$ stand for data that "
    "differs from line to line; an LP file has the numbers."
)
_TEX_ESCAPES = {
    **{character: f"\\{character}" for character in "#$%&_{}"},
    **{character: f"{{{character}}}" for character in "[]-`'"},  # no options, no ligatures
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': "''",
}
_TEX_LETTERS = "ßæÆøØœŒłŁ"  # besides accented ones, what pdflatex knows without further packages
_TEX_ACCENTS = "\u0300\u0301\u0302\u0303\u0308"


def document(model: pyo.Block, ending: str) -> str:
    with complete(model) as extra, fixed_as_constraints(model, extra):
        statement = Statement(model)
    origin = origin_of(model)
    shop = origin.problem.shop
    title = f"The formulation {origin.formulation}" + (f" of {shop.name}" if shop.name else "")
    return "\n".join((_latex if ending == ".tex" else _markdown)(title, statement)) + "\n"


def _sections(statement: Statement) -> dict[str, list[Equation]]:
    return {
        "Objective": [statement.objective],
        "Constraints": statement.constraints,
        "Variables": statement.variables,
    }


def _formula(line: Equation) -> str:
    return rf"{line.formula} \qquad {line.domain}" if line.domain else line.formula


def _latex(title: str, statement: Statement) -> Iterator[str]:
    yield r"\documentclass{article}"
    yield r"\usepackage[margin=2cm]{geometry}"
    yield r"\usepackage{amsmath}"
    yield r"\begin{document}"
    yield r"\raggedright"
    yield rf"\section*{{{_tex_text(title)}}}"
    yield _READING
    for heading, lines in _sections(statement).items():
        if lines:
            yield rf"\subsection*{{{heading}}}"
            yield r"\begin{description}"
            for line in lines:  # not as displays, which cannot break at the margin
                yield rf"\item[{_tex_text(line.name)}] $\displaystyle {_formula(line)}$"
            yield r"\end{description}"
    if statement.legend:
        yield r"\subsection*{Data}"
        yield r"\begin{description}"
        for symbol, meaning in statement.legend.items():
            yield rf"\item[${symbol}$] {_tex_text(meaning)}"
        yield r"\end{description}"
    yield r"\end{document}"


def _tex_text(text: str) -> str:
    """A character that pdflatex may not know is given by its code point."""

    def written(character: str) -> str:
        if character.isascii():
            return _TEX_ESCAPES.get(character, character if character.isprintable() else " ")
        letter, *accents = list(unicodedata.normalize("NFD", character))
        is_accented = letter.isascii() and len(accents) == 1 and accents[0] in _TEX_ACCENTS
        known = character in _TEX_LETTERS or (is_accented and ord(character) < 0x100)
        return character if known else f"(U+{ord(character):04X})"

    return "".join(map(written, text))


def _markdown(title: str, statement: Statement) -> Iterator[str]:
    yield f"# {_markdown_text(title)}\n"
    yield _READING
    for heading, lines in _sections(statement).items():
        yield f"\n## {heading}"
        for line in lines:
            # Markdown would take the backslash of a brace or a space for an escape of its own.
            formula = _formula(line).replace(r"\{", r"\lbrace ").replace(r"\}", r"\rbrace ")
            formula = (
                formula.replace("\\,", r"\thinspace ").replace("<", r"\lt").replace(">", r"\gt")
            )
            yield f"\n{_markdown_text(line.name)}:\n\n$$\n{formula}\n$$"
    if statement.legend:
        yield "\n## Data\n"
        for symbol, meaning in statement.legend.items():
            yield f"- ${symbol}$: {_markdown_text(meaning)}"


def _markdown_text(text: str) -> str:
    on_one_line = "".join(character if character.isprintable() else " " for character in text)
    return re.sub(r"([\\`*_{}\[\]()<>#+!|~&$:@-])", r"\\\1", on_one_line)
