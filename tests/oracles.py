"""Exact optima where start times are part of the answer, found without the product's solvers."""

import itertools
import math
from fractions import Fraction

import pytest

MAXIMA = ("makespan", "max-tardiness")


def meets_break(ticks, machine, begin, end):
    """Whether work on a machine from `begin` to `end` overlaps a break."""
    for stopped, start, stop, period in ticks.breaks.tolist():
        if stopped in (-1, machine) and begin < end:
            shift = max(0, (end - 1 - start) // period) * period if period else 0  # the last one
            if start + shift < end and begin < stop + shift:
                return True
    return False


def ample_horizon(shop):
    """Past every date, room for each operation to run alone after the longest setup, a whole cycle
    of the breaks and a spare tick. It does not use the product's horizon, so that it tests that."""
    ticks = shop.ticks
    dates = (ticks.release, ticks.due, ticks.fixed_start, ticks.breaks[:, 2], [ticks.now])
    kept_ends = ticks.kept_operation_starts + ticks.times
    last_date = max(*itertools.chain(*dates), kept_ends.max())
    cycle = math.lcm(*filter(None, ticks.breaks[:, 3].tolist()))
    pause = max(ticks.setups.max(), ticks.first_setups.max()) + cycle + 1
    moving_apart = ticks.visits.sum() if ticks.max_wait.any() else shop.n
    return int(last_date + ticks.times.sum() + (moving_apart + 1) * pause)


def term_units(shop):
    """What one step of each term is worth. Weights must be whole numbers."""
    units = {"tardy-jobs": Fraction(1), "setup-cost": shop.ticks.cost_unit}
    return lambda term: units.get(term, shop.ticks.unit)


def job_terms(shop, job, end, tardy, early, late):
    """A job's share of each term, in steps. The arguments may be a solver's expressions."""
    weights = [shop.weights(f"{name}_weight")[job] for name in ("flow", "tardiness", "earliness")]
    assert all(weight.denominator == 1 for weight in weights)
    amounts = {
        "flowtime": end - int(shop.ticks.release[job]),
        "tardiness": tardy,
        "earliness": early,
    }
    weighted = {f"weighted-{t}": int(w) * amounts[t] for t, w in zip(amounts, weights, strict=True)}
    maxima = {"makespan": end, "max-tardiness": tardy}
    return {**amounts, **weighted, **maxima, "completion": end, "tardy-jobs": late}


def in_steps(shop, goal, caps):
    """The objective's whole factors with their scale, and the caps, for terms in steps."""
    unit = term_units(shop)
    scale = math.lcm(*((factor * unit(term)).denominator for term, factor in goal.factors.items()))
    factors = {term: int(factor * unit(term) * scale) for term, factor in goal.factors.items()}
    return factors, scale, {term: math.floor(cap / unit(term)) for term, cap in caps.items()}


def best_with_idle_time(shop, goal, caps):
    """The optimum over all orders and all whole-tick starts, or None.

    For each set of jobs and its last one, this tries every start, and keeps the partial plans that
    no other beats in time and in every sum at once.
    """
    ticks, n, horizon = shop.ticks, shop.n, ample_horizon(shop)
    factors, scale, limits = in_steps(shop, goal, caps)
    sums = [{t: f for t, f in factors.items() if t not in MAXIMA}]
    sums += [{term: 1} for term in limits if term not in MAXIMA]
    head, kept = ticks.head.tolist(), ticks.kept_order.tolist()
    early_counts = any("earliness" in term for term in (*factors, *limits))

    def allowed(done, last, job):
        if len(done) < len(kept):
            return job == kept[len(done)]
        group = ticks.setup_group
        banned = ticks.first_forbidden if last is None else ticks.forbidden[group[last]]
        earlier = {i for i, j in ticks.after.tolist() if j == job}
        return earlier <= done and ticks.follows[job] in (-1, last) and not banned[group[job]]

    def starts(job, setup, soonest):
        """The starts worth trying: up to the first at which the job is no longer early."""
        if job in kept:
            yield int(ticks.kept_start[job])
            return
        fixed = int(ticks.fixed_start[job])
        for start in range(max(soonest, fixed), fixed + 1 if fixed >= 0 else horizon + 1):
            spans = zip(head[job], head[job][1:], setup, strict=False)
            if not any(
                meets_break(ticks, k, start + enters - before, start + leaves)
                for k, (enters, leaves, before) in enumerate(spans)
            ):
                yield start

    shares = {}

    def share(job, end):
        if (job, end) not in shares:
            over = end - int(ticks.due[job]) if ticks.has_due[job] else 0
            terms = job_terms(shop, job, end, max(over, 0), max(-over, 0), int(over > 0))
            fits = end <= ticks.deadline[job] and all(
                terms[t] <= limits.get(t, terms[t]) for t in MAXIMA
            )
            added = [sum(f * terms.get(t, 0) for t, f in row.items()) for row in sums]
            shares[job, end] = fits and (added, max(over, 0) * ("max-tardiness" in factors))
        return shares[job, end]

    def add(front, label):
        """Labels are (*sums, largest tardiness, start)."""
        if not any(all(map(int.__le__, other, label)) for other in reversed(front)):
            front.append(label)

    def extend(labels, last, job):
        setup, group = ticks.setup(last, job).tolist(), ticks.setup_group
        costs = ticks.first_setup_costs if last is None else ticks.setup_costs[group[last]]
        change = {"setup-time": sum(setup), "setup-cost": int(costs[group[job]])}
        paid = [sum(f * change.get(t, 0) for t, f in row.items()) for row in sums]
        needs = [before - enters for before, enters in zip(setup, head[job], strict=False)]
        delay = 0 if last is None else max(map(sum, zip(head[last][1:], needs, strict=True)))
        ready = max(int(ticks.release[job]), ticks.now + max(needs))
        waiting = sorted(labels, key=lambda label: -label[-1])
        arrived = []
        for start in starts(job, setup, max(ready, waiting[-1][-1] + delay)):
            end = start + head[job][-1]
            if not (early_counts and end <= ticks.due[job] + sum(ticks.break_cycle)):
                arrived = []  # waiting longer gains nothing
                if not waiting:
                    return
            while waiting and (job in kept or waiting[-1][-1] + delay <= start):
                add(arrived, waiting.pop()[:-1])
            if arrived and (own := share(job, end)):
                for *totals, worst in arrived:
                    totals = map(sum, zip(totals, paid, own[0], strict=True))
                    yield (*totals, max(worst, own[1]), start)

    most = [math.inf, *(limits[term] for term in limits if term not in MAXIMA)]
    states = {(frozenset(), None): [(0,) * (len(sums) + 2)]}
    for _ in range(n):
        following = {}
        for (done, last), labels in states.items():
            for job in set(range(n)) - done:
                if allowed(done, last, job):
                    for label in extend(labels, last, job):
                        if all(total <= cap for total, cap in zip(label, most, strict=False)):
                            add(following.setdefault((done | {job}, job), []), label)
        states = following
    values = [
        label[0]
        + factors.get("max-tardiness", 0) * label[-2]
        + factors.get("makespan", 0) * (label[-1] + head[last][-1])
        for (_, last), labels in states.items()
        for label in labels
    ]
    return Fraction(min(values), scale) if values else None


def best_flexible_plan(shop, goal, caps):
    """(optimum, starts, stations) of a small flexible shop by CP-SAT, or None if it has no plan."""
    cp_model = pytest.importorskip("ortools.sat.python.cp_model")
    ticks, model = shop.ticks, cp_model.CpModel()
    horizon, times = ample_horizon(shop), ticks.times.tolist()
    kept, group = (ticks.kept_start >= 0).tolist(), ticks.setup_group
    routes = [[k for k in range(shop.m) if ticks.visits[j, k]] for j in range(shop.n)]
    start = {(j, k): model.new_int_var(0, horizon, "") for j in range(shop.n) for k in routes[j]}
    end = {(j, k): start[j, k] + times[j][k] for j, k in start}
    station = {(j, k): model.new_int_var(0, max(ticks.stations[k], 1) - 1, "") for j, k in start}
    totals = {"setup-time": 0, "setup-cost": 0}

    def avoid_breaks(j, k, setup, condition):
        until = times[j][k] * (not kept[j])
        moments = range(ticks.now + setup, horizon + 1)
        free = [t for t in moments if not meets_break(ticks, k, t - setup, t + until)]
        domain = cp_model.Domain.from_values(free)
        model.add_linear_expression_in_domain(start[j, k], domain).only_enforce_if(condition)

    for j, k in start:
        if kept[j]:
            model.add(start[j, k] == int(ticks.kept_operation_starts[j, k]))
            model.add(station[j, k] == int(ticks.kept_stations[j, k]))
        else:
            avoid_breaks(j, k, 0, [])
    for k in (k for k in range(shop.m) if ticks.stations[k]):
        jobs = [j for j in range(shop.n) if k in routes[j]]
        arcs, firsts = [(j, -1, model.new_bool_var("")) for j in jobs], {}
        for i, j in itertools.permutations([-1, *jobs], 2):
            banned = ticks.first_forbidden if i < 0 else ticks.forbidden[group[i]]
            history = j >= 0 and kept[j] and (i < 0 or kept[i])
            if j < 0 or (banned[group[j]] and not history):
                continue
            arcs.append((i, j, used := model.new_bool_var("")))
            setup = int(ticks.setup(None if i < 0 else i, j)[k])
            totals["setup-time"] += setup * used
            if k == next(stage for stage in routes[j] if ticks.stations[stage]):
                costs = ticks.first_setup_costs if i < 0 else ticks.setup_costs[group[i]]
                totals["setup-cost"] += int(costs[group[j]]) * used
            if setup and not history:
                avoid_breaks(j, k, setup, used)
            if i < 0:
                firsts[j] = used
                continue
            # Operations of length 0 at one instant count kept jobs first, then by index.
            tie = not times[i][k] and not times[j][k] and (not kept[i], i) > (not kept[j], j)
            model.add(start[j, k] >= end[i, k] + max(setup * (not history), tie)).only_enforce_if(
                used
            )
            model.add(station[i, k] == station[j, k]).only_enforce_if(used)
        for i, j in itertools.combinations(jobs, 2):
            model.add(station[i, k] != station[j, k]).only_enforce_if(
                [firsts.get(i, False), firsts.get(j, False)]
            )
        if jobs and not firsts:
            return None
        if jobs:
            node = {job: number for number, job in enumerate([-1, *jobs])}
            model.add_multiple_circuit([(node[i], node[j], used) for i, j, used in arcs])

    begins = [start[j, route[0]] for j, route in enumerate(routes)]
    ends = [end[j, route[-1]] for j, route in enumerate(routes)]
    for i, j in ticks.after.tolist():
        model.add(begins[i] <= begins[j])
        model.add(ends[i] <= ends[j])

    def largest(values):
        model.add_max_equality(
            top := model.new_int_var(0, 4 * horizon + abs(ticks.due).max(), ""), values
        )
        return top

    shares = []
    for j, route in enumerate(routes):
        for k, following in itertools.pairwise([] if kept[j] else route):
            unlimited = shop.max_wait and shop.max_wait[k] == "unlimited"
            most = horizon if unlimited else int(ticks.max_wait[k])
            model.add_linear_constraint(start[j, following] - end[j, k], 0, most)
        model.add(begins[j] >= int(ticks.release[j]))
        model.add(ends[j] <= int(ticks.deadline[j]))
        if ticks.fixed_start[j] >= 0:
            model.add(begins[j] == int(ticks.fixed_start[j]))
        over = ends[j] - int(ticks.due[j]) if ticks.has_due[j] else 0
        tardy, late = largest([over, 0]), model.new_bool_var("")
        model.add(tardy == 0).only_enforce_if(~late)
        shares.append(job_terms(shop, j, ends[j], tardy, tardy - over, late))
    for term in shares[0]:
        totals[term] = (largest if term in MAXIMA else sum)([share[term] for share in shares])
    factors, scale, limits = in_steps(shop, goal, caps)
    for term, cap in limits.items():
        model.add(totals[term] <= cap)
    model.minimize(sum(factor * totals[term] for term, factor in factors.items()))
    solver = cp_model.CpSolver()
    solver.parameters.num_workers = 1
    solver.parameters.catch_sigint_signal = False  # or it leaves Ctrl-C fatal to later tests
    status = solver.solve(model)
    if status == cp_model.INFEASIBLE:
        return None
    assert status == cp_model.OPTIMAL, solver.status_name(status)
    starts, stations = (
        [[solver.value(table.get((j, k), -1)) for k in range(shop.m)] for j in range(shop.n)]
        for table in (start, station)
    )
    return Fraction(round(solver.objective_value), scale), starts, stations
