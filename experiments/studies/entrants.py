"""The methods of a block, each with its solver, start, options and limits."""

import itertools
import json
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from nowait.experiments.peers.roster import PEERS
from nowait.experiments.studies.section import Section
from nowait.experiments.studies.study_file import RUN_KEYS
from nowait.problem.errors import InputError, SolverError, unknown_name
from nowait.problem.running.budget import DEFAULT_GIGABYTES, DEFAULT_SECONDS
from nowait.solvers.methods.method import Method
from nowait.solvers.methods.registry import methods
from nowait.solvers.milp.backends import identify, options_by_solver, require_solver
from nowait.solvers.milp.solver import Solver

_METHOD_KEYS = ("method", "label", "options", *RUN_KEYS)
_MAX_SEED = 2**31 - 1


@dataclass(frozen=True)
class Entrant:
    label: str
    proves: bool
    grace: float
    settings: dict[str, Any]  # all that can change the answer


def study_method(name: str) -> Method:
    """The method or peer of that name."""
    known = PEERS | methods()
    if name.lower() not in known:
        raise unknown_name("method", name, known)
    return known[name.lower()]


def is_peer(name: str) -> bool:
    return name in PEERS and name not in methods()


def block_entrants(block: Section) -> list[Entrant]:
    if "methods" not in block:
        raise InputError(f"{block.place}: the key 'methods' is missing")
    entrants: list[Entrant] = []
    for entry in block.many("methods", object):
        own = {"method": entry} if isinstance(entry, str) else entry
        found = _variants(block, Section(own, block.where("methods"), _METHOD_KEYS))
        for label in {new.label for new in found} & {old.label for old in entrants}:
            raise InputError(
                f"{block.where('methods')}: {label!r} is listed twice. Give one of them a label"
            )
        entrants += found
    return entrants


def _variants(block: Section, own: Section) -> list[Entrant]:
    if "method" not in own:
        raise InputError(f"{own.place}: the key 'method' is missing")
    section, name, options = block.under(own), own.one("method", str), own.table("options").values
    with block.blame("methods"):
        row = study_method(name)
    if options:
        with own.blame("options"):
            row.read_options(options)
    options = json.loads(json.dumps(options, default=str))
    label = own.one("label", str, " ".join([row.name, *(f"{k}={v}" for k, v in options.items())]))
    solvers, starts = _solvers(section, own, row), _starts(section, own, row)
    seeds = section.many("seeds", int, [0])
    if not all(0 <= seed <= _MAX_SEED for seed in seeds):
        raise InputError(f"{section.where('seeds')}: a seed runs from 0 to {_MAX_SEED}")
    limits = {
        "time_limit": section.bounded("time_limit", float, DEFAULT_SECONDS, 0.001, 10**7),
        "threads": section.bounded("threads", int, 1, 1, 1024),
        "memory_limit": section.bounded("memory_limit", float, DEFAULT_GIGABYTES, 0.001, 10**6),
    }
    grace = section.bounded("grace", float, 5, 0, 10**7)
    gap = section.bounded("gap", float, 0, 0, 0.999)
    takes_gap = row.proves and not is_peer(row.name)
    if gap and takes_gap:  # a setting that is not made is left out, so that older keys stand
        limits["gap_limit"] = gap
    elif gap and ("gap" in own or row.proves):
        raise InputError(f"{section.where('gap')}: {row.name} cannot stop at a gap")
    variants = []
    for solver, start, seed in itertools.product(solvers, starts, seeds):
        suffix = "" if solver is None or solver.label == "highs" else f"/{solver.label}"
        suffix += "" if start == "default" else f" start={start}"
        suffix += f" gap={gap}" if "gap_limit" in limits else ""
        if "label" in own and len(solvers) == len(starts) == 1:
            suffix = ""
        settings = {"method": row.name, "solver": None, "start": start, "options": options}
        settings |= {"seed": seed, **limits, **_solver_settings(solver)}
        variants.append(Entrant(label + suffix, row.proves, grace, settings))
    return variants


def _solvers(section: Section, own: Section, row: Method) -> list[Solver | None]:
    given = section.many("solvers", object, ["highs"])
    with section.blame("solvers"):
        solvers = list(map(_identified, given))
        for solver in (s for number, s in enumerate(solvers) if s in solvers[:number]):
            raise InputError(f"{solver.label!r} is listed twice")
    if row.kind != "milp":
        for key in {"solvers", "solver_options"} & own.values.keys():
            raise InputError(f"{own.where(key)}: {row.name} is not a MILP formulation")
        return [None]
    options = section.table("solver_options").values
    with section.blame("solver_options"):
        # A block's table may also name the solvers of its other methods.
        names = [solver.name for solver in solvers]
        for name in [name for name, part in options.items() if isinstance(part, Mapping)]:
            if name not in names and "solver_options" not in own:
                _identified(name)
                del options[name]
        shares = zip(solvers, options_by_solver(solvers, options), strict=True)
        solvers = [identify(solver, share) for solver, share in shares]
        for solver in (solver for solver in solvers if solver.options and not _is_missing(solver)):
            with suppress(SolverError):  # the workers may have it, or else say so
                require_solver(solver)
    return list(solvers)


def _identified(given: object) -> Solver:
    try:
        return identify(given)
    except SolverError as error:
        if not isinstance(given, str):
            raise InputError(str(error)) from None
        return Solver(given.lower(), "through_pyomo")  # its runs will be "unavailable"


def _is_missing(solver: Solver) -> bool:
    return solver.driver == "through_pyomo" and solver.interface is None


def _solver_settings(solver: Solver | None) -> dict[str, Any]:
    """The solver as JSON. A worker makes the solver again from that."""
    if solver is None:
        return {}
    settings: dict[str, Any] = {"solver": solver.name}
    if solver.options:
        settings["solver_options"] = dict(solver.options)
    if solver.executable or solver.interface:
        settings["solver_program"] = [solver.driver, solver.executable, *(solver.interface or ())]
    return settings


def _starts(section: Section, own: Section, row: Method) -> list[str]:
    starts, known = section.many("starts", str, ["default"]), ["default", "none", *methods()]
    with section.blame("starts"):
        for start in set(starts) - set(known):
            raise unknown_name("start", start, known)
        if "starts" in own and (is_peer(row.name) or not (row.proves or row.name == "ils")):
            raise InputError(f"{row.name} takes no start")
    return starts if row.kind in ("milp", "exact") or "starts" in own else ["default"]
