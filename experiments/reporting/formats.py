"""A report as Markdown, LaTeX and HTML, with its tables as CSV and its charts as PNG and PDF."""

import base64
import re
from contextlib import suppress
from pathlib import Path

import jinja2

from nowait.data.stored.files import atomic_write
from nowait.data.stored.schedule_tables import printable
from nowait.experiments.reporting.document import Chapter, Picture, ReportTable
from nowait.experiments.text_tables import Rows, csv_text, markdown
from nowait.problem.errors import InputError

_LATEX = {
    **{sign: f"\\{sign}" for sign in "&%$#_{}"},
    **{sign: f"{{{sign}}}" for sign in "[]*"},  # these would be arguments of a line's \\
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "–": "--",
}
_ROWS_ON_A_PAGE = 40
_NUMBERED = re.compile(r"\d{3,}-[a-z0-9-]*\.(csv|tex|png|pdf)")


def _latex(text: str) -> str:
    return printable(text).translate(str.maketrans(_LATEX))


def _markdown(text: str) -> str:
    return re.sub(r"[\\`*_\[\]<>|&~$#]", r"\\\g<0>", printable(text))


def _templates() -> jinja2.Environment:
    """Blocks are written <% %> and values << >>, which leaves braces to LaTeX."""
    environment = jinja2.Environment(
        "<%",
        "%>",
        "<<",
        ">>",
        "<#",
        "#>",
        loader=jinja2.FileSystemLoader(Path(__file__).with_name("templates")),
        autoescape=jinja2.select_autoescape(["html"]),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        keep_trailing_newline=True,
    )
    environment.filters |= {"tex": _latex, "md": _markdown, "printable": printable}
    environment.filters["base64"] = lambda content: base64.b64encode(content).decode()
    environment.tests["table"] = lambda part: isinstance(part, ReportTable)
    environment.globals |= {"markdown": markdown, "rows_on_a_page": _ROWS_ON_A_PAGE}
    return environment


def _write_all(contents: dict[Path, str | bytes]) -> None:
    """A file that a spreadsheet holds open keeps no other from being written."""
    failures = []
    for path, content in contents.items():
        try:
            with atomic_write(path) as temporary:
                temporary.write_bytes(content.encode() if isinstance(content, str) else content)
        except InputError as error:
            failures.append(error)
    if failures:
        written = len(contents) - len(failures)
        raise InputError(f"{failures[0]}. {written} of {len(contents)} files were written")


def write_report(
    folder: Path,
    title: str,
    chapters: list[Chapter],
    faults: list[str],
    runs: tuple[list[str], Rows],
) -> list[Path]:
    """Write all files, remove those of an earlier report, and list them with report.md first."""
    templates, stems = _templates(), []
    files: dict[Path, str | bytes] = {}
    parts = [part for chapter in chapters for part in chapter.parts]
    for number, part in enumerate(parts, 1):
        words = "-".join(re.findall("[a-z0-9]+", part.title.lower())[:6])[:60]
        stem = f"{'figures' if isinstance(part, Picture) else 'tables'}/{number:03}-{words}"
        stems.append(stem)
        (folder / stem).parent.mkdir(exist_ok=True)
        if isinstance(part, Picture):
            files |= {folder / f"{stem}.png": part.png, folder / f"{stem}.pdf": part.pdf}
        else:
            files[folder / f"{stem}.csv"] = csv_text(*part.data())
            files[folder / f"{stem}.tex"] = templates.get_template("table.tex").render(table=part)
    for old in [*folder.glob("tables/*"), *folder.glob("figures/*")]:
        if _NUMBERED.fullmatch(old.name) and old not in files:
            with suppress(OSError):
                old.unlink()
    names = iter(stems)
    named = [(chapter, [(part, next(names)) for part in chapter.parts]) for chapter in chapters]
    facts = {"title": title, "chapters": named, "faults": faults}
    reports: dict[Path, str | bytes] = {
        folder / name: templates.get_template(name).render(facts)
        for name in ("report.md", "report.html", "report.tex")
    }
    files = reports | {folder / "runs.csv": csv_text(*runs)} | files
    _write_all(files)
    return list(files)
