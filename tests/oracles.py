"""Exact optima where start times are part of the answer, found without the product's solvers."""

import itertools
import math
from fractions import Fraction

import pytest

MAXIMA = ("makespan", "max-tardiness")


def meets_break(ticks, machine, begin, end, station=-1):
    """Whether work from `begin` to `end` overlaps a break of the machine, or of its station."""
    rows = zip(ticks.breaks.tolist(), ticks.break_station.tolist(), strict=True)
    for (stopped, start, stop, period), only in rows:
        if stopped in (-1, machine) and only in (-1, station) and begin < end:
            shift = max(0, (end - 1 - start) // period) * period if period else 0  # the last one
            if start + shift < end and begin < stop + shift:
                return True
    return False


def ample_horizon(shop):
    """Past every date, room for each operation to run alone after the longest setup, a whole cycle
    of the breaks and a spare pause. It is not the product's horizon, so that it can test that."""
    ticks = shop.ticks
    dates = (ticks.release, ticks.due, ticks.fixed_start, ticks.breaks[:, 2], [ticks.now])
    times = ticks.station_times.max(axis=2).clip(0)
    last_date = max(*itertools.chain(*dates), (ticks.kept_operation_starts + times).max())
    cycle = math.lcm(*filter(None, ticks.breaks[:, 3].tolist()))
    pause = max(ticks.setups.max(), ticks.first_setups.max()) + cycle + ticks.pause
    moving_apart = ticks.visits.sum() if ticks.max_wait.any() else shop.n
    work = times.sum() + ticks.offset.max(axis=1).clip(0).sum()
    return int(last_date + work + (moving_apart + 1) * pause)


def term_units(shop):
    """What one step of each term is worth. Weights must be whole numbers."""
    ticks = shop.ticks
    units = {
        "tardy-jobs": Fraction(1),
        "setup-cost": ticks.cost_unit,
        "machine-idle": ticks.unit * ticks.idle_cost_unit,
    }
    return lambda term: units.get(term, ticks.unit)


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
    if "machine-idle" in (*goal.factors, *caps):
        return (best_flexible_plan(shop, goal, caps) or [None])[0]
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
    """(optimum, starts, stations) of a small shop by CP-SAT, or None if it has no plan.

    In an ordinary shop, all machines see one order, and jobs may wait for their starts.
    """
    cp_model = pytest.importorskip("ortools.sat.python.cp_model")
    factors, scale, limits = in_steps(shop, goal, caps)
    plan = _PlanModel(cp_model, shop, {*factors, *limits})
    for term, cap in limits.items():
        plan.model.add(plan.totals[term] <= cap)
    plan.model.minimize(sum(factor * plan.totals[term] for term, factor in factors.items()))
    solver = cp_model.CpSolver()
    solver.parameters.num_workers = 1
    solver.parameters.catch_sigint_signal = False  # or it leaves Ctrl-C fatal to later tests
    status = solver.solve(plan.model)
    if status == cp_model.INFEASIBLE:
        return None
    assert status == cp_model.OPTIMAL, solver.status_name(status)
    steps = range(shop.ticks.times.shape[1])
    starts, stations = (
        [[solver.value(table.get((j, k), -1)) for k in steps] for j in range(shop.n)]
        for table in (plan.start, plan.station)
    )
    return Fraction(round(solver.objective_value), scale), starts, stations


class _PlanModel:
    """The rules as docs/rules.md words them. An operation is a pair (job, step)."""

    def __init__(self, cp_model, shop, terms):
        self.model, self.domain = cp_model.CpModel(), cp_model.Domain.from_values
        self.shop, self.ticks, self.terms = shop, shop.ticks, terms
        self.horizon, self.kept = ample_horizon(shop), (shop.ticks.kept_start >= 0).tolist()
        reads_due_dates = any("tard" in term or "earliness" in term for term in terms)
        self.pause = (1 if reads_due_dates else shop.ticks.pause) * shop.flexible
        self.routes = [
            [(job, step) for step, visited in enumerate(row) if visited]
            for job, row in enumerate(shop.ticks.visits.tolist())
        ]
        self.totals = {"setup-time": 0, "setup-cost": 0, "machine-idle": 0}
        self.start, self.end, self.station, self.takes, self.times = {}, {}, {}, {}, {}
        self.neighbours = {}  # by pair of jobs in an ordinary shop, and else by pair of operations
        for operation in itertools.chain(*self.routes):
            self.add_operation(operation)
        self.leave = dict(self.end)
        for route in self.routes:
            self.add_route(route)
        for machine in range(shop.m):
            self.add_machine(machine)
        self.add_jobs()

    def time_variable(self):
        return self.model.new_int_var(0, 4 * self.horizon + int(abs(self.ticks.due).max()), "")

    def largest(self, values):
        self.model.add_max_equality(top := self.time_variable(), values)
        return top

    def add_operation(self, op):
        model, ticks = self.model, self.ticks
        times = {s: time for s, time in enumerate(ticks.station_times[op].tolist()) if time >= 0}
        self.times[op], self.takes[op] = times, {s: model.new_bool_var("") for s in times}
        model.add_exactly_one(self.takes[op].values())
        self.station[op] = model.new_int_var(0, max(times), "")
        model.add(self.station[op] == sum(s * taken for s, taken in self.takes[op].items()))
        self.start[op] = model.new_int_var(0, self.horizon, "")
        self.end[op] = self.start[op] + sum(times[s] * self.takes[op][s] for s in times)
        if self.kept[op[0]]:
            model.add(self.start[op] == int(ticks.kept_operation_starts[op]))
            model.add(self.station[op] == int(ticks.kept_stations[op]))
        else:
            self.avoid_breaks(op, 0, [])

    def avoid_breaks(self, op, setup, conditions):
        ticks, machine = self.ticks, self.ticks.machine[op]
        moments = range(ticks.now + setup, self.horizon + 1)
        self.model.add(self.start[op] >= moments.start).only_enforce_if(conditions)
        for station, time in self.times[op].items() if len(ticks.breaks) else ():
            until = time * (not self.kept[op[0]])
            free = [
                t for t in moments if not meets_break(ticks, machine, t - setup, t + until, station)
            ]
            self.model.add_linear_expression_in_domain(
                self.start[op], self.domain(free)
            ).only_enforce_if([*conditions, self.takes[op][station]])

    def add_route(self, route):
        shop, ticks = self.shop, self.ticks
        for op, following in itertools.pairwise(route):
            if ticks.offset[following] >= 0:
                self.model.add(
                    self.start[following] == self.start[route[0]] + ticks.offset[following]
                )
                continue
            machine = ticks.machine[op]
            free = self.kept[op[0]] or (shop.max_wait and shop.max_wait[machine] == "unlimited")
            most = self.horizon if free else int(ticks.max_wait[machine])
            self.model.add_linear_constraint(self.start[following] - self.end[op], 0, most)
            if ticks.blocking[machine]:
                self.leave[op] = self.start[following]

    def add_machine(self, machine):
        """Each station's queue is a tour from and to node 0."""
        model, ticks = self.model, self.ticks
        ops = [op for op in self.start if ticks.machine[op] == machine]
        if not ops or not ticks.stations[machine]:
            return
        node = {op: number for number, op in enumerate([None, *ops])}
        arcs, is_first = [(node[op], 0, model.new_bool_var("")) for op in ops], {}
        for op in ops:
            idle = self.time_variable() if "machine-idle" in self.terms else None
            for before in (other for other in node if other != op):
                used = self.add_neighbours(machine, before, op, idle)
                arcs.append((node[before], node[op], used))
                if before is None:
                    is_first[op] = used
            if idle is not None:
                self.totals["machine-idle"] += int(ticks.idle_cost[machine]) * idle
        for one, other in itertools.combinations(ops, 2):
            both_first = [is_first[one], is_first[other]]
            model.add(self.station[one] != self.station[other]).only_enforce_if(both_first)
        model.add_multiple_circuit(arcs)

    def add_neighbours(self, machine, before, op, idle):
        """The literal that says that `op` is next on the station of `before`, or first on one."""
        model, ticks, kept, group = self.model, self.ticks, self.kept, self.ticks.setup_group
        i, j = before and before[0], op[0]
        key = (before, op) if self.shop.flexible else (i, j)
        if key not in self.neighbours:
            self.neighbours[key] = model.new_bool_var("")
        used, setup = self.neighbours[key], 0
        history = kept[j] and (i is None or kept[i])
        if i != j:
            banned = ticks.first_forbidden if i is None else ticks.forbidden[group[i]]
            if banned[group[j]] and not history:
                model.add(used == 0)
            setup = int(ticks.setup(i, j)[machine])
            self.totals["setup-time"] += setup * used
            if op == next(own for own in self.routes[j] if ticks.stations[ticks.machine[own]]):
                costs = ticks.first_setup_costs if i is None else ticks.setup_costs[group[i]]
                self.totals["setup-cost"] += int(costs[group[j]]) * used
        if setup and not history:
            self.avoid_breaks(op, setup, [used])
        if before is None:
            return used
        gap = self.start[op] - self.leave[before]
        model.add(gap >= setup * (not history)).only_enforce_if(used)
        model.add(self.station[before] == self.station[op]).only_enforce_if(used)
        # Operations of length 0 at one instant count kept jobs first, then by index.
        if (not kept[i], before) > (not kept[j], op):
            model.add(self.leave[op] >= self.start[before] + self.pause).only_enforce_if(used)
        if idle is not None:
            model.add(idle >= gap).only_enforce_if(used)
        return used

    def add_jobs(self):
        model, ticks, shares = self.model, self.ticks, []
        begins = [self.start[route[0]] for route in self.routes]
        ends = [self.largest([self.end[op] for op in route]) for route in self.routes]
        for i, j in ticks.after.tolist():
            model.add(begins[i] <= begins[j])
            model.add(ends[i] <= ends[j])
        if not self.shop.flexible:
            self.add_order()
        for j, (begin, end) in enumerate(zip(begins, ends, strict=True)):
            model.add(begin >= int(ticks.release[j]))
            model.add(end <= int(ticks.deadline[j]))
            if ticks.fixed_start[j] >= 0:
                model.add(begin == int(ticks.fixed_start[j]))
            over = end - int(ticks.due[j]) if ticks.has_due[j] else 0
            tardy, late = self.largest([over, 0]), model.new_bool_var("")
            model.add(tardy == 0).only_enforce_if(~late)
            shares.append(job_terms(self.shop, j, end, tardy, tardy - over, late))
        for term in shares[0]:
            combined = self.largest if term in MAXIMA else sum
            self.totals[term] = combined([share[term] for share in shares])

    def add_order(self):
        model, ticks, n = self.model, self.ticks, self.shop.n
        position = [model.new_int_var(0, n - 1, "") for _ in range(n)]
        for (i, j), used in self.neighbours.items():
            model.add(position[j] == (0 if i is None else position[i] + 1)).only_enforce_if(used)
        for i, j in ticks.after.tolist():
            model.add(position[i] < position[j])
        for j, i in enumerate(ticks.follows.tolist()):
            if i >= 0:
                model.add(position[j] == position[i] + 1)
        for place, j in enumerate(ticks.kept_order.tolist()):
            model.add(position[j] == place)
