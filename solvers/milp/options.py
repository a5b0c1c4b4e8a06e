"""A solver's own options: their values, and which of them leave its bounds and proofs valid.

Each solver has options that drop better schedules from its search: cutoffs, objective increments,
tolerances. It then reports a bound or an optimum as if nothing were amiss. No list of those could
be complete, so the lists here name the harmless ones: strategy, limits, logging, and the gaps at
which a solver stops while its bound stays true.
"""

import re
from contextlib import suppress
from difflib import get_close_matches
from typing import Any

_SWITCHES = {"true": True, "on": True, "yes": True, "1": True}
_SWITCHES |= {"false": False, "off": False, "no": False, "0": False}

# Patterns for whole names, in lower case, with _ between their parts.
_HARMLESS = {
    "highs": """
        presolve parallel threads random_seed time_limit output_flag log_.* simplex_.*strategy
        mip_(rel|abs)_gap mip_max_.* mip_heuristic_.* mip_detect_symmetry mip_allow_.* mip_pool_.*
        mip_lp_age_limit mip_pscost_minreliable mip_report_level mip_min_.* mip_(lp|ipm)_solver
        mip_root_presolve_only mip_lifting_for_probing mip_improving_solution_.*
    """,
    # Not its cuts and preprocessing, with which CBC 2.10 loses optima.
    "cbc": """
        sec(onds)? ratio(gap)? allow(ablegap)? maxn(odes)? maxso(lutions)? threads? random.*seed
        s?log(level)? presolve node(strategy)? strong(branching)? trust(pseudocosts)? timemode
        heur(istics(onoff)?)? feas(ibilitypump)? rins rens diving.* (greedy|rounding)heuristic
        combinesolutions proximity(search)?
    """,
    "glpk": """
        tmlim memlim mipgap seed log first last mostf drtom pcost dfs bfs bestp bestb (no)?intopt
        (no)?presol (no)?scale (no)?steep primal dual fpump proxy gomory mir cover clique cuts
    """,
    "scip": """
        limits_(time|softtime|memory|gap|absgap|(total|stall)?nodes|solutions|bestsol|restarts)
        (display|randomization|heuristics|nodeselection|parallel|timing)_.* lp_threads
        lp_(initalgorithm|resolvealgorithm|pricing) branching_(.*_priority|preferbinary|scorefunc)
        separating_(.*_)?(freq|priority|maxrounds(root)?|maxcuts(root)?|maxstallrounds(root)?)
        presolving_(.*_)?(maxrounds|maxrestarts) propagating_(.*_)?(freq|maxrounds(root)?)
        conflict_enable misc_usesymmetry
    """,
    "gurobi": """
        (time|work|node|solution|iteration|mem|softmem)limit mipgap(abs)? best(obj|bd)stop threads
        seed mipfocus heuristics norelheur.* rins pumppasses submipnodes zeroobjnodes minrelnodes
        improvestart.* .*cuts cutpasses cutaggpasses gomorypasses presolve prepasses presparsify
        predual aggregate symmetry (node)?method varbranch branchdir degenmoves disconnected
        concurrentmip numericfocus integralityfocus scaleflag nodefile.* outputflag logfile
        logtoconsole displayinterval dualreductions wls.* licenseid tokenserver computeserver
        serverpassword cloud.*
    """,
    "cplex": """
        (det)?timelimit threads parallel randomseed workmem workdir clocktype lpmethod
        emphasis_(mip|memory|numerical) mip_(display|interval) mip_tolerances_(abs)?mipgap
        mip_(cuts|strategy|polishafter)_.* preprocessing_(presolve|symmetry|aggregator|numpass)
        mip_limits_(nodes|solutions|treememory|cutpasses|cutsfactor|strong.*|repairtries)
    """,
    # No gaps here, as some of Pyomo's interfaces give the solution's value as the bound.
    "through_pyomo": """
        threads (random_?)?seed time_?limit maxtime (output|mip)log presolve cutstrategy
        heuremphasis maxnode maxmipsol solver
    """,
}


class Refusal(Exception):
    """A solver will not take the task, whatever the time allowed. The message is for the user."""


class BadOption(Refusal):
    """The solver does not know an option, or does not take its value."""


def keeps_proofs(driver: str, option: str) -> bool:
    name = re.sub(r"[ ./]", "_", option.lower().lstrip("-"))
    name = name.replace("_", "") if driver == "gurobi" else name  # as it reads them
    return any(re.fullmatch(pattern, name) for pattern in _HARMLESS[driver].split())


def as_type(name: str, value: Any, kind: type) -> Any:
    """`value`, which may be text from a command line, as the type that the option has."""
    try:
        if kind is bool:
            return _SWITCHES[str(value).lower()]
        if kind is str:
            return str(value)
        number = float(value)
        if kind is int and not number.is_integer():
            raise ValueError
        return kind(number)
    except (KeyError, TypeError, ValueError):
        wanted = {bool: "true or false", int: "a whole number"}.get(kind, "a number")
        raise BadOption(f"its option {name} takes {wanted}, not {value!r}") from None


def as_guessed(value: Any) -> Any:
    """For an option whose type is not known: text that looks like a number is that number."""
    for kind in (int, float) if isinstance(value, str) else ():
        with suppress(ValueError):
            return kind(value)
    return value


def no_such_option(name: str, known: list[str]) -> BadOption:
    close = get_close_matches(name, known, n=1)
    hint = f". Did you mean {close[0]!r}?" if close else ""
    return BadOption(f"it has no option {name!r}{hint}")


def bad_value(name: str, value: Any) -> BadOption:
    return BadOption(f"its option {name} does not take the value {value!r}")
