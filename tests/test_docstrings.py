"""The API reference is whole: it has every public name, and each documents its parameters."""

import dataclasses
import inspect
import pkgutil
import re
from functools import cached_property
from pathlib import Path

import pytest

import nowait

DOCS = Path(__file__).parents[1] / "docs"
ENTRY = re.compile(r"^\.\. (auto\w+|py:data):: (\S+)$", re.MULTILINE)
ENTRIES = ENTRY.findall((DOCS / "api.rst").read_text(encoding="utf-8"))
SECTION = re.compile(r"^(\w[\w ]*)\n-{3,}\n", re.MULTILINE)


def described(thing):
    """The names that have a description under Parameters or Attributes."""
    _, *parts = SECTION.split(inspect.getdoc(thing) or "")
    sections = dict(zip(parts[::2], parts[1::2], strict=True))
    text = sections.get("Parameters", "") + sections.get("Attributes", "")
    headings = re.findall(r"(?m)^([\w*][\w*, ]*)(?::.*)?\n +\S", text)
    return {name.strip("* ") for heading in headings for name in heading.split(",")}


def parameters(thing):
    if inspect.isclass(thing) and issubclass(thing, Exception):
        return set()  # users catch these, and do not make them
    names = set(inspect.signature(thing).parameters) - {"self"}
    if dataclasses.is_dataclass(thing):
        names |= {field.name for field in dataclasses.fields(thing)}
    return {name for name in names if not name.startswith("_")}


def faults(name, thing):
    if not (thing.__doc__ or "").strip():
        yield f"{name} has no docstring"
    elif callable(thing):
        yield from (f"{name} lacks {p}" for p in sorted(parameters(thing) - described(thing)))
    if inspect.isclass(thing):
        for key, member in vars(thing).items():
            is_code = inspect.isfunction(member) or isinstance(member, property | cached_property)
            if is_code and not key.startswith("_"):
                yield from faults(f"{name}.{key}", member)


def test_the_reference_has_every_public_name():
    public = {f"nowait.{name}" for name in nowait.__all__ if name != "models"}
    public |= {f"nowait.models.{name}" for name in nowait.models.__all__}
    promised = re.findall(r"`(nowait\.data\.[\w.]+)`", (DOCS / "python.md").read_text("utf-8"))
    assert promised
    assert public.union(promised) <= {name for _, name in ENTRIES}


@pytest.mark.parametrize("name", [name for kind, name in ENTRIES if kind != "py:data"])
def test_each_name_documents_itself_and_its_parameters(name):
    assert not list(faults(name, pkgutil.resolve_name(name)))


def test_what_is_undocumented_is_noticed():
    class Oven:
        """An oven.

        Parameters
        ----------
        heat : int
            In degrees, whatever the size.
        """

        def __init__(self, heat, size): ...

        def bake(self): ...

    assert list(faults("Oven", Oven)) == ["Oven lacks size", "Oven.bake has no docstring"]
