"""The manual's examples run: every Python block, notebook cell and `nowait` shell line."""

import json
import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
NOTEBOOKS = sorted((ROOT / "docs" / "notebooks").glob("*.ipynb"))
PAGES = [*sorted(ROOT.glob("*.md")), *sorted((ROOT / "docs").glob("*.md")), *NOTEBOOKS]
BLOCK = re.compile(r"^( *)```(\w*)\n(.*?)^\1```$", re.MULTILINE | re.DOTALL)
GOOD_EXITS = (0, 3, 4)


def cells(notebook):
    return json.loads(notebook.read_text(encoding="utf-8"))["cells"]


def markdown(page):
    """The page's text, with a notebook's code cells as Python blocks."""
    if page.suffix != ".ipynb":
        return page.read_text(encoding="utf-8")
    forms = {"markdown": "{}\n", "code": "```python\n{}\n```\n"}
    return "".join(forms[cell["cell_type"]].format("".join(cell["source"])) for cell in cells(page))


def examples(page):
    """(language, line number, source) in the page's order."""
    text = markdown(page)
    for block in BLOCK.finditer(text):
        indent, language, body = block.groups()
        body = re.sub(rf"(?m)^{indent}", "", body)
        line = text.count("\n", 0, block.start(3))
        if language == "python":
            yield language, line, body
        elif language == "sh":
            for command in body.replace("\\\n", " ").splitlines():
                if command.startswith("nowait "):
                    yield language, line, command


def run_command(command):
    from nowait.cli import main

    if not set(re.sub(r"'[^']*'", "", command)) & set("|<>&;$*?"):
        return main(shlex.split(command, comments=True)[1:])  # spares a start-up per line
    script = f'nowait() {{ {shlex.quote(sys.executable)} -m nowait "$@"; }}\n{command}'
    return subprocess.run(["bash", "-o", "pipefail", "-c", script]).returncode


def run_page(page):
    namespace = {"__name__": "__main__"}
    for language, line, source in examples(page):
        if language == "python":
            exec(compile("\n" * line + source, str(page), "exec"), namespace)
        elif (code := run_command(source)) not in GOOD_EXITS:
            sys.exit(f"{page.name}, block at line {line}: exit code {code} from: {source}")


def follow(page, folder):
    """Run a page in a process of its own, as it may register methods or open figures."""
    shutil.copytree(ROOT / "data" / "examples", folder / "data" / "examples")
    return subprocess.run(
        [sys.executable, __file__, page],
        cwd=folder,
        env=os.environ | {"MPLBACKEND": "agg"},
        capture_output=True,
        text=True,
    )


@pytest.mark.parametrize("page", [p for p in PAGES if any(examples(p))], ids=lambda page: page.name)
def test_the_examples_run(page, tmp_path):
    done = follow(page, tmp_path)
    assert done.returncode == 0, done.stderr[-3000:]


def anchors(page):
    titles = re.findall(r"(?m)^#+ (.*)", BLOCK.sub("", markdown(page)))
    return {re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in titles}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_links_lead_somewhere(page):
    text = re.sub(r"`.*?`", "", BLOCK.sub("", markdown(page)))
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", text):
        target = page.parent / path if path else page
        assert target.exists(), path
        assert not anchor or anchor in anchors(target), f"{path}#{anchor}"


def test_the_readme_lists_every_page():
    table = markdown(ROOT / "README.md").partition("\n## Manual\n")[2]
    listed = {ROOT / path for path in re.findall(r"\]\(([^)]+)\)", table)}
    assert set(PAGES) - listed == {ROOT / "README.md"}


def test_the_notebooks_store_no_outputs():
    assert NOTEBOOKS
    assert not [page.name for page in NOTEBOOKS if any(c.get("outputs") for c in cells(page))]


@pytest.mark.parametrize(
    ("block", "cause"),
    [("```python\nprint(x + y)\n```", "name 'y'"), ("```sh\nnowait slove\n```", "exit code 2")],
)
def test_a_broken_example_is_noticed(block, cause, tmp_path):
    page = tmp_path / "page.md"
    page.write_text(f"```python\nx = 1\n```\n\n```text\nnowait never\n```\n\n{block}\n")
    done = follow(page, tmp_path)
    assert done.returncode != 0
    assert cause in done.stderr
    assert "never" not in done.stderr


if __name__ == "__main__":
    del sys.path[0]  # a user's script does not see this folder
    run_page(Path(sys.argv[1]))
