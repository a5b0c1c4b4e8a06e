"""Time zones: their names, and the moments that their wall clocks stand for.

Python adds and subtracts two times of one zone by the wall clock, which is an hour out across a
clock change. So all arithmetic on moments is done with fixed offsets.
"""

import re
import warnings
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from functools import cache
from zoneinfo import ZoneInfo, available_timezones

from nowait.problem.errors import InputError

_OFFSET = re.compile(r"(?:utc|gmt)? ?([+-])([01]?[0-9])(?::?([0-5][0-9]))?")
_NAMED_MOMENT = re.compile(r"(.*\S)\s*\[([^\[\]]+)\]")
_SECOND = timedelta(seconds=1)
_SHORTEST_SEASON = timedelta(days=7)  # no zone changes its clocks twice within this


def find_zone(name: object) -> tzinfo:
    """The zone with a name like Europe/Berlin, or a fixed offset like +01:00."""
    if isinstance(name, tzinfo):
        return name
    text = str(name).strip().lower()
    if text in ("utc", "gmt", "z"):
        return UTC
    if found := _OFFSET.fullmatch(text):
        offset = timedelta(hours=int(found[2]), minutes=int(found[3] or 0))
        return timezone(-offset if found[1] == "-" else offset)
    text, known = text.replace(" ", "_"), _zone_names()
    if text in known:
        return ZoneInfo(known[text])
    cities = sorted(known[key] for key in known if key.endswith(f"/{text.rpartition('/')[2]}"))
    hint = f"Did you mean {cities[0]}?" if cities else "Write it like Europe/Berlin, or +01:00"
    raise InputError(f"unknown time zone {str(name)[:60]!r}. {hint}")


@cache
def _zone_names() -> dict[str, str]:
    # 'localtime' would mean another zone on another computer.
    return {name.lower(): name for name in available_timezones() - {"localtime"}}


def zone_of(moment: datetime | None) -> ZoneInfo | None:
    """The named zone of a moment, or None if it has a fixed offset or none."""
    zone = moment and moment.tzinfo
    return zone if isinstance(zone, ZoneInfo) else None


def with_standard_zone(origin: datetime) -> datetime:
    """The origin with a `ZoneInfo` or a fixed offset, in place of a zone of pytz or dateutil."""
    zone = origin.tzinfo
    if zone is None or isinstance(zone, timezone):
        return origin
    if hasattr(origin, "to_pydatetime"):
        origin = origin.to_pydatetime(warn=False)
    stated = (getattr(zone, attribute, None) for attribute in ("key", "zone", "_filename"))
    name = next(filter(None, stated), "").rpartition("zoneinfo/")[2].lower()
    if name in _zone_names():
        if not origin.fold and origin.astimezone(UTC).astimezone(zone).time() != origin.time():
            in_zone(origin.replace(tzinfo=None), find_zone(name), "origin")  # says why not
        return origin.astimezone(UTC).astimezone(find_zone(name))
    if len({(origin + timedelta(days)).utcoffset() for days in (0, 120, 240)}) > 1:
        warnings.warn(
            "the origin's time zone has no name, so its clock changes are not followed. "
            "Use zoneinfo.ZoneInfo",
            stacklevel=3,
        )
    return with_fixed_offset(origin)


def with_fixed_offset(moment: datetime) -> datetime:
    """The same moment and wall clock, in a form that is safe to compare and subtract."""
    offset = moment.utcoffset()
    if offset is None or isinstance(moment.tzinfo, timezone):
        return moment
    return moment.replace(tzinfo=timezone(offset, moment.tzname() or ""), fold=0)


def occurs_once(wall: datetime, zone: tzinfo) -> bool:
    """Whether the zone's clocks neither skip this time nor show it twice."""
    return len({wall.replace(tzinfo=zone, fold=fold).utcoffset() for fold in (0, 1)}) == 1


def in_zone(moment: datetime, zone: tzinfo, what: str = "") -> datetime:
    """The moment in that zone. One without an offset must occur exactly once on its clocks."""
    if moment.tzinfo is not None:
        return moment.astimezone(zone)
    before, after = (moment.replace(tzinfo=zone, fold=fold) for fold in (0, 1))
    if occurs_once(moment, zone):
        return before
    start = f"{what}{': ' * bool(what)}{moment:%Y-%m-%d %H:%M}"
    if with_fixed_offset(before) > with_fixed_offset(after):
        raise InputError(f"{start} does not exist in {zone}, as the clocks skip that hour")
    first, second = (time.isoformat(" ", "minutes") for time in (before, after))
    raise InputError(
        f"{start} occurs twice in {zone}, as the clocks go back. Write {first} or {second}"
    )


def first_reached(wall: datetime, zone: tzinfo) -> datetime:
    """The first moment, in UTC, at which the zone's clocks show `wall` or a later time."""
    before, after = (wall.replace(tzinfo=zone, fold=fold).astimezone(UTC) for fold in (0, 1))
    return before if before <= after else _change_between(zone, after, before)


def last_change(zone: tzinfo, since: datetime, until: datetime) -> datetime | None:
    """The last moment between the two at which the zone's clocks change."""
    while until > since:
        earlier = max(since, until - _SHORTEST_SEASON)
        if offset_at(earlier, zone) != offset_at(until, zone):
            return _change_between(zone, earlier, until)
        until = earlier
    return None


def offset_at(moment: datetime, zone: tzinfo) -> timedelta:
    return moment.astimezone(zone).utcoffset() or timedelta(0)


def _change_between(zone: tzinfo, before: datetime, after: datetime) -> datetime:
    before, old = before.replace(microsecond=0), offset_at(before, zone)
    while (seconds := (after - before) // _SECOND) > 1:
        middle = before + seconds // 2 * _SECOND
        before, after = (middle, after) if offset_at(middle, zone) == old else (before, middle)
    return after.replace(microsecond=0)


def origin_text(origin: datetime, separator: str = "T") -> str:
    """The origin with its zone's name, as in RFC 9557: 2027-03-26T11:00:00+01:00[Europe/Berlin]."""
    zone = zone_of(origin)
    return origin.isoformat(separator) + (f"[{zone.key}]" if zone else "")


def split_zone(text: str) -> tuple[str, tzinfo | None]:
    """The text of a moment without the [zone] at its end, and that zone."""
    found = _NAMED_MOMENT.fullmatch(text.strip()) if len(text) < 200 else None
    return (found[1], find_zone(found[2])) if found else (text, None)
