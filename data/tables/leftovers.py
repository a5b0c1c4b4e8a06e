"""Columns without a role. Each is a question, unless it plainly has no bearing on times.

The burden of proof is on leaving a column out, so a kind of column that we have never seen
gets a question too.
"""

from collections.abc import Callable, Collection, Iterable
from itertools import islice

from nowait.data.doubts import Answer, Doubt
from nowait.data.grids import vocabulary
from nowait.data.grids.cells import Kind, counts_up, kind, label, listed, rough
from nowait.data.tables import words
from nowait.data.tables.matching import Matches
from nowait.data.tables.table import Column, Table
from nowait.problem.shop.rules.steps import OUT_OF_SCOPE

_SAMPLE = 200


def account_for(
    table: Table,
    found: Matches,
    columns: Iterable[Column],
    names: Collection[Column] = (),
    offers: Callable[[Column], Iterable[str]] = lambda column: (),
) -> None:
    """Leave out each of `columns` with a reason, or with a doubt.

    `names` are the columns in use that name jobs or machines, and `offers` gives the roles that
    a column might have.
    """
    for column in columns:
        if reason := why_harmless(column, names):
            found.leave_out([column], reason)
        elif feature := OUT_OF_SCOPE.get(column.header.lower().replace(" ", "_")):
            ask_about(table, found, column, f"nowait cannot plan {feature}")
        else:
            why = "it is a second time" if speaks_of_time(column) else "it may bear on the times"
            ask_about(table, found, column, why, offers(column))


def ask_about(
    table: Table, found: Matches, column: Column, why: str, roles: Iterable[str] = ()
) -> None:
    """A doubt about a column that is not used. `roles` are those that it might have."""
    name = table.handle(column)
    answers = [without_rows(table, column)] if closed_states(column) else []
    answers.append(Answer({"ignore_columns": name}, "to plan without it"))
    answers += [Answer({"columns": f"{role}={name}"}) for role in roles]
    shown = listed([text for cell in column.distinct if (text := label(cell))][:3])
    cause = f"this column ({shown}) is not used, and {why}"
    found.leave_out([column], why)
    found.unclear.append(column)
    table.doubts.append(Doubt(cause, answers, likely=True, place=table.place(column)))


def why_harmless(column: Column, names: Collection[Column] = ()) -> str | None:
    """The reason why a column plainly has no bearing on times, if there is one."""
    filled = [cell for cell in column.distinct if kind(cell) is not Kind.EMPTY]
    if not filled:
        return "it is empty"
    if closed_states(column) or _cells_bear(column):
        return None
    if _all_apply(column):
        return "it says that every row applies"
    if all(rough(cell) == 0 for cell in filled):
        return "it holds only zeros"
    if is_description(column):
        return "its name says that it has no bearing on times"
    if signs_of_bearing(column):
        return None
    if len(filled) == 1 and vocabulary.key(column.header).endswith(("id", "nr", "code")):
        return "it is one code for all rows"
    if _counts_rows(column):
        return "it counts the rows"
    if twin := next((other for other in names if _renames(column, other)), None):
        return f"it is another name for {twin.title}"
    return "it holds remarks" if _holds_remarks(column) else None


def signs_of_bearing(column: Column) -> bool:
    """Whether the name or the cells speak of times, or of something that changes them."""
    return bool(
        speaks_of_time(column)
        or column.kinds[Kind.DATE]
        or vocabulary.rate_unit(column.header)
        or vocabulary.key(column.name) in ("batchsize", "lotsize")
        or words.BEARING.intersection(words.of(column.header))
    )


def speaks_of_time(column: Column) -> bool:
    return bool(words.is_about_times(column.header) or column.unit or column.kinds[Kind.DURATION])


def closed_states(column: Column) -> list[str]:
    """The cells that take a row out of the plan, like 'Cancelled', or 'no' under 'Active'."""
    parts = words.nouns(column.header)
    texts = [label(cell) for cell in islice(column.distinct, _SAMPLE)]
    if len(parts) <= 2 and words.SWITCHES.intersection(parts[-1:]):
        return [text for text in texts if vocabulary.key(text) in words.NO]
    if len(parts) <= 2 and words.CLOSED.intersection(parts[-1:]):
        is_switch = all(vocabulary.key(text) in words.YES | words.NO for text in texts if text)
        return [text for text in texts if is_switch and vocabulary.key(text) in words.YES]
    closed = [text for text in texts if words.CLOSED.intersection(words.of(text))]
    # Under any name, a column of states shows by holding little else.
    are_states = all((words.CLOSED | words.OPEN).issuperset(words.of(text)) for text in texts)
    return closed if words.STATES.intersection(parts) or are_states else []


def without_rows(table: Table, column: Column) -> Answer:
    """The answer that leaves out the rows in a closed state."""
    states = (" ".join(words.split(state)) for state in closed_states(column))
    rows = ",".join(f"{table.handle(column)}={state}" for state in states)
    return Answer({"ignore_rows": rows}, "to leave those rows out")


def _cells_bear(column: Column) -> bool:
    """The cells overrule a harmless name: units of time under 'Unit', or overtime under 'Type'."""
    keys = {vocabulary.key(label(cell)) for cell in islice(column.distinct, _SAMPLE)} - {""}
    if keys <= vocabulary.UNITS.keys() and not keys <= {"s", "d", "day", "days"}:
        return True
    is_class = words.CLASSES.intersection(words.of(column.header))
    return bool(is_class and keys & words.EXCEPTIONS)


def _all_apply(column: Column) -> bool:
    is_switch = words.SWITCHES.intersection(words.of(column.header))
    known = words.OPEN | words.YES if is_switch else words.OPEN
    return all(vocabulary.key(label(cell)) in known or cell == "" for cell in column.distinct)


def is_description(column: Column) -> bool:
    """Like 'Reason for the stop', 'Cost centre', 'Scrap (kg)' and 'Created on'."""
    parts = words.of(column.header)
    if words.MONEY.intersection(parts) or words.REMARKS.intersection(parts):
        return True
    if column.kinds[Kind.DATE]:
        return bool(words.HISTORY.intersection(parts)) or "".join(parts) in words.HISTORY
    if signs_of_bearing(column):
        return False
    nouns = words.nouns(column.header)
    return bool(
        (parts and not nouns)
        or column.meaning in ("job", "order", "name", "priority")
        or vocabulary.has_measure(column.header)
        or words.NO_BEARING.intersection(nouns[:1] + nouns[-1:])
        or (nouns and words.NO_BEARING_END.fullmatch(nouns[-1]))
    )


def _counts_rows(column: Column) -> bool:
    is_named = column.meaning == "counter" or not column.header
    return (is_named or len(column.cells) > 4) and counts_up(column.cells, None)


def _renames(column: Column, other: Column) -> bool:
    """Whether a column gives each of the other's names, which repeat, a second one."""
    is_label = not column.holds_times or not words.FILLERS.isdisjoint(words.of(column.header))
    return (
        is_label
        and 1 < len(column.distinct) == len(other.distinct) < len(other.cells)
        and len(set(zip(column.cells, other.cells, strict=True))) == len(other.distinct)
    )


def _holds_remarks(column: Column) -> bool:
    """Sentences without numbers, as opposed to a few words from a list."""
    texts = [text for cell in column.cells[:_SAMPLE] if (text := label(cell))]
    has_digits = any(character.isdigit() for text in texts for character in text)
    return not has_digits and sum(len(text.split()) for text in texts) >= 3 * len(texts) > 0
