"""What is unclear about an input, and the options that settle it."""

import os
import re
import shlex
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from itertools import takewhile
from typing import Any, NamedTuple

from nowait.problem.errors import InputError

# The options that hold several items between commas. An answer adds to them.
LISTS = ("columns", "ignore_columns", "keep_columns", "ignore_rows", "keep_rows", "pairs", "accept")
_MOST_SHOWN = 20


class Answer(NamedTuple):
    options: Mapping[str, str]
    meaning: str = ""  # continues "Give --x y", as in "to leave it out"


@dataclass(frozen=True)
class Doubt:
    """Unless the first answer is `likely`, all answers set the same option."""

    cause: str
    answers: Sequence[Answer]
    likely: bool = False
    place: str = ""
    # The form of a value that only the user knows. The one answer then holds a stand-in.
    form: str = ""

    def __str__(self) -> str:
        if self.form:
            ways = [f"{option_line(self.suggestion)} {self.answers[0].meaning}".strip()]
        else:
            ways = [f"{option_line(a.options)} {a.meaning}".strip() for a in self.answers]
        between = ", or " if any(answer.meaning for answer in self.answers) else " or "
        return f"{self.place}{': ' * bool(self.place)}{self.cause}. Give {between.join(ways)}"

    @property
    def suggestion(self) -> Mapping[str, str]:
        """The likely answer. A toss-up stays open, so that pasting it cannot misread the file."""
        if self.likely:
            return self.answers[0].options
        name = next(iter(self.answers[0].options))
        return {name: f"<{self.form or ' or '.join(a.options[name] for a in self.answers)}>"}


class Doubts(InputError):
    """The input can be read in several ways. `line` holds the options to paste."""

    def __init__(
        self, doubts: Sequence[Doubt], given: Mapping[str, Any] | None = None, fault: str = ""
    ) -> None:
        """`given` are the options so far, and `fault` is an error that the answers would leave."""
        self.doubts, self.fault = list(doubts), fault
        self._given = dict(given or {})
        pasted: dict[str, str] = {}
        for doubt in doubts:
            for name, value in doubt.suggestion.items():
                # A flag that is given twice keeps only its last value.
                earlier = pasted.get(name, self._given.get(name)) if name in LISTS else None
                pasted[name] = ",".join([*items(earlier), value])
        self.line = option_line(pasted)
        super().__init__(" ".join([*self.paragraphs, self.line]))

    def __reduce__(self) -> tuple[Any, ...]:
        return Doubts, (self.doubts, self._given, self.fault)

    @property
    def paragraphs(self) -> list[str]:
        """The message, up to the line of options."""
        count, shown = len(self.doubts), self.doubts[:_MOST_SHOWN]
        texts = [f"{shown[0]}."]
        if count > 1:
            # The file is named once.
            places = [doubt.place.split(", ") for doubt in shown]
            shared = len(
                list(takewhile(lambda parts: len(set(parts)) == 1, zip(*places, strict=False)))
            )
            source = ", ".join(places[0][:shared])
            texts = [f"{source}{': ' * bool(source)}{count} things are unclear."]
            for k, (doubt, place) in enumerate(zip(shown, places, strict=True), 1):
                texts.append(f"({k}) {replace(doubt, place=', '.join(place[shared:]))}.")
            texts += [f"And {count - len(shown)} more."] * (count > len(shown))
        if self.fault:
            texts.append(f"Then this is left to correct: {self.fault}.")
        steps = []
        if any(doubt.likely for doubt in self.doubts):
            steps.append(f"if {'each' if count > 1 else 'the'} first answer is right")
        if not all(doubt.likely for doubt in self.doubts):
            steps.append("with your choice in place of <...>")
        return [*texts, f"Options to paste, {' and '.join(steps)}:"]

    def at(self, place: str) -> "Doubts":
        """The same doubts, about another place.

        Parameters
        ----------
        place : str
            The file or sheet that the message names.
        """
        return Doubts([replace(doubt, place=place) for doubt in self.doubts])


def choice(cause: str, option: str, answers: Mapping[str, str], *, likely: bool = False) -> Doubts:
    """One doubt that one option settles. `answers` has the meaning of each of its values."""
    ways = [Answer({option: value}, meaning) for value, meaning in answers.items()]
    return Doubts([Doubt(cause, ways, likely)])


def located(error: InputError, place: str) -> InputError:
    """The error with its place in front."""
    return error.at(place) if isinstance(error, Doubts) else InputError(f"{place}: {error}")


@contextmanager
def about_table(name: str) -> Iterator[None]:
    """Make the answers of any doubts say which table's columns and rows they mean."""

    def marked(answer: Answer) -> Answer:
        options = {
            option: ",".join(f"{name}:{item}" for item in items(value))
            if option in LISTS
            else value
            for option, value in answer.options.items()
        }
        return Answer(options, answer.meaning)

    try:
        yield
    except Doubts as error:
        doubts = [replace(d, answers=list(map(marked, d.answers))) for d in error.doubts]
        raise Doubts(doubts) from None


def items(given: Any) -> list[str]:
    """The parts of an option in `LISTS`, which may be text, a sequence or a mapping."""
    if isinstance(given, Mapping):
        given = [f"{role}={name}" for role, name in given.items()]
    parts = given.split(",") if isinstance(given, str) else () if given is None else given
    return [text for part in parts if (text := str(part).strip())]


def flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def option_line(options: Mapping[str, Any]) -> str:
    """The options as this platform's shell takes them."""
    words = []
    for name, value in options.items():
        text = ",".join(items(value)) if name in LISTS else str(value)
        bare = re.fullmatch(r"\w[\w:=#.-]*", text) and not name.startswith(("ignore", "keep"))
        if not bare:
            # The command prompt of Windows knows only double quotes.
            mark = '"' if os.name == "nt" else "'"
            text = shlex.quote(text) if mark in text else f"{mark}{text}{mark}"
        words.append(f"{flag(name)} {text}")
    return " ".join(words)
