"""Giving a shop the setups of a table, which names jobs or families."""

from typing import NamedTuple

from nowait.data.doubts import items
from nowait.data.grids.cells import listed, quoted
from nowait.data.rules.changeovers import Changeovers, Members, is_first
from nowait.data.rules.rule_table import Source, fold, with_rules
from nowait.data.rules.setups_table import Entry, read_entries
from nowait.data.tables.job_table import Reading
from nowait.data.tables.options import ReadOptions
from nowait.problem.errors import unknown_name
from nowait.problem.shop.instance import Instance

Families = tuple[str | None, ...] | None


def add_setups(reading: Reading, sources: list[Source], options: ReadOptions) -> Reading:
    """The reading with the setups, costs and forbidden changeovers of `sources`."""
    shop, notes, kind, entries = reading.shop, list[str](), None, list[Entry]()
    for source in sources:
        found, stated = read_entries(source, shop, options, notes)
        entries, kind = entries + found, kind or stated
    family = shop.family or _spare_family(reading, entries, notes)
    named = _Table(entries, kind, sources[0])
    members = named.members(shop.jobs, family)
    spare = _check_names(named, members, shop.jobs, family, options, notes)
    changeovers = Changeovers(shop, entries, members, sources[0])
    arguments, known = changeovers.arguments(), changeovers.entries
    if "setups" in shop.arguments():
        notes.append("its own setups are replaced")
    banned = sum(bool(entry.forbidden) for entry in known)
    summary = (
        f"{sum(entry.time is not None for entry in known)} setups"
        + " with costs" * (arguments["setup_costs"] is not None)
        + f" and {banned} forbidden" * bool(banned)
        + f" from {' and '.join(dict.fromkeys(source.origin for source in sources))}, "
        + ("per machine" if len(arguments["setups"]) > 1 else "for every machine")
    )
    reading = with_rules(reading, sources[0], [summary, *notes], family=family, **arguments)
    reading.shop.setups_source = named.applied_to if spare else None
    return reading


class _Table(NamedTuple):
    """The entries of a table of setups. `kind` says if its names are only jobs or families."""

    entries: list[Entry]
    kind: str | None
    source: Source

    def applied_to(self, shop: Instance) -> Instance:
        """For replanning, where kept jobs may have a family that no job of the input has."""
        members = self.members(shop.jobs, shop.family)
        return shop.replace(**Changeovers(shop, self.entries, members, self.source).arguments())

    def first_entries(self) -> dict[str, Entry]:
        """Each name, with an entry to point at."""
        backwards = self.entries[::-1]
        return {e.before: e for e in backwards} | {e.after: e for e in backwards}

    def members(self, jobs: tuple[str, ...], family: Families) -> Members:
        by_job: dict[str, list[int]] = {}
        by_family: dict[str, list[int]] = {}
        for job, name in enumerate(jobs):
            if self.kind != "family":
                by_job.setdefault(fold(name), []).append(job)
            if self.kind != "job" and (group := family and family[job]):
                by_family.setdefault(fold(group), []).append(job)
        found = {}
        for name, entry in self.first_entries().items():
            own, shared = by_job.get(fold(name)), by_family.get(fold(name))
            if own and len(own) > 1:
                own = [job for job in own if jobs[job] == name]
            if own and shared and own != shared:
                raise entry.error(
                    f"{quoted(name)} is both a job and a family. Name the columns 'from job' and "
                    "'to job', or 'from family' and 'to family'"
                )
            if members := own or shared:
                found[name] = (members, bool(own))
        return found


def _spare_family(reading: Reading, entries: list[Entry], notes: list[str]) -> Families:
    """A text column of the jobs that was left out, if the setups name its values."""
    folded = set(map(fold, {name for entry in entries for name in (entry.before, entry.after)}))
    if not folded >= set(map(fold, reading.shop.jobs)):
        for header, labels in reading.spare_labels.items():
            if all(labels) and set(map(fold, labels)) <= folded:
                notes.append(
                    f"family from column {quoted(header)} after all, as the setups name it"
                )
                return tuple(labels)
    return None


def _check_names(
    table: _Table,
    members: Members,
    jobs: tuple[str, ...],
    family: Families,
    options: ReadOptions,
    notes: list[str],
) -> list[str]:
    """Refuse a misspelt name, and return the table's names that these jobs do not need."""
    starts, ends = {e.before for e in table.entries}, {e.after for e in table.entries}
    rows = table.first_entries()
    spare = [name for name in rows if name not in members and (name in ends or not is_first(name))]
    gone = set(map(fold, items(options.earlier_jobs)))
    # A plant's table may know more products than this plan has. A misspelt name is
    # different: it leaves jobs without setups, or stands on one side only.
    covered = {job for named, _ in members.values() for job in named}
    unknown = [name for name in spare if fold(name) not in gone]
    for name in unknown:
        if len(covered) < len(jobs) or not (name in starts and name in ends):
            choices = dict.fromkeys((*filter(None, family or ()), *jobs))
            raise rows[name].error(unknown_name("job or family", name[:60], choices))
    if unknown:
        notes.append(f"no job needs the setups of {listed(sorted(unknown), 6)}")
    bare = [(family and family[job]) or name for job, name in enumerate(jobs) if job not in covered]
    if bare:
        notes.append(f"no setups are given for {listed(dict.fromkeys(bare), 6)}")
    return spare
