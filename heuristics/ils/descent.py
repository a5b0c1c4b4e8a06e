"""The compiled loop of `ils`: perturb, descend, accept."""

import math
from typing import NamedTuple

from nowait.heuristics.ils.candidates import Breadth, Candidates, can_cut, list_moves
from nowait.heuristics.ils.moves import cheapest_move, exchange
from nowait.heuristics.ils.rules import permits
from nowait.heuristics.ils.timed_order import END, TimedOrder, evaluate, refresh
from nowait.problem.arrays.costs import Arrays
from nowait.problem.exact import Floats, Ints
from nowait.problem.running.compiled import draw, helper, lean_kernel, merged, shared

_TRIES = 30
# A move whose estimate is worse by this share of a mean separation may still fit the breaks better.
_TOLERANCE = 0.05


class SearchState(NamedTuple):
    """What the search keeps between calls."""

    active: Ints  # [job]: its neighbours changed since it was last tried (don't-look bits)
    current: Ints  # the order that perturbations start from
    best: Ints  # [0 the order or 1 its completions, position]
    best_value: Ints  # [1]
    excess: Floats  # [0 of the order at hand or 1 of `current`, rule]: see `evaluate`
    usual_loss: Floats  # [1]
    random: Ints  # [1]
    cuts: Ints  # scratch


class Settings(NamedTuple):
    """How to search for a while."""

    breadth: Breadth
    span: int  # a perturbation stays within so many jobs or runs
    exchanges: int  # and makes up to so many
    # A perturbation's loss is accepted up to about this share of the usual loss.
    perturbation_temperature: float
    # Above 0, nothing is perturbed, but single moves may lose about so many spreads.
    move_temperature: float


@helper
def _exponential(random: Ints) -> float:
    """A random number with the exponential distribution."""
    return -math.log((draw(random, 2**30) + 1) / 2**30)


@helper
def _activate(active: Ints, order: Ints, a: int, b: int, c: int, d: int) -> None:
    for cut in (a, b, c, d):
        active[order[cut - 1]] = active[order[cut]] = 1


@merged
def _descend(
    arrays: Arrays,
    timed: TimedOrder,
    candidates: Candidates,
    state: SearchState,
    settings: Settings,
    flag: Ints,
) -> None:
    """Make each active job's best move, until none is active. If annealing, try each job once."""
    moves, end = candidates.moves, len(timed.order) - 1
    temperature, moved = settings.move_temperature, True
    while moved:
        moved = False
        for job in range(len(state.active)):
            if not (state.active[job] or temperature) or shared(flag):
                continue
            state.active[job] = 0
            # What it costs to lose a tick here.
            per_tick = timed.slope[0, end, 0] - timed.slope[0, timed.position[job] + 1, 0]
            per_tick = abs(per_tick + arrays.makespan_rate)
            ceiling = -1e-6 - 1e-12 * timed.total[0]  # rounding must not pass for a gain
            breadth, tolerance = settings.breadth, 0.0
            if temperature:
                slack = temperature * _exponential(state.random)
                breadth = Breadth(slack, breadth.always, breadth.reach)
                ceiling += breadth.slack * candidates.spread * per_tick
            if timed.separation_rate:
                tolerance = _TOLERANCE * timed.mean_separation * per_tick
                tolerance *= _exponential(state.random) ** 2
            count = list_moves(candidates, timed.order, timed.position, job, breadth)
            best = cheapest_move(
                arrays, timed, candidates.rules, moves[:count], ceiling, tolerance, timed.total[:0]
            )
            if best >= 0:
                a, b, c, d = moves[best, 0], moves[best, 1], moves[best, 2], moves[best, 3]
                _activate(state.active, timed.order, a, b, c, d)
                exchange(timed.order, timed.position, timed.spare, (a, b, c, d))
                refresh(arrays, timed, a, d)
                moved = not temperature


@merged
def _perturb(
    timed: TimedOrder, candidates: Candidates, state: SearchState, settings: Settings
) -> None:
    """Exchange random blocks, close together so that one descent can repair the damage."""
    order, random, cuts = timed.order, state.random, state.cuts
    runs = len(candidates.joins) > 0 and draw(random, 2) == 0
    centre, span = draw(random, 2**30), settings.span
    for _ in range(1 + draw(random, settings.exchanges)):
        count = -1  # of the pieces between the cuts
        for at in range(1, len(order)):
            if can_cut(candidates, order, at, runs):
                count += 1
                cuts[count] = at
        span = min(count, span)
        # The window may hang over either end, and is then pushed back in.
        start = centre % (count + span // 2) - 3 * span // 4
        start = min(max(start, 0), count - span)
        for attempt in range(_TRIES * (span > 1)):  # ever smaller, if precedences forbid it
            longest = 6 if attempt < _TRIES // 3 else 2
            a = start + draw(random, span - 1)
            c = a + 1 + draw(random, min(start + span - a - 1, 2 * _TRIES - 2 * attempt))
            b = a + 1 + draw(random, min(c - a, longest))
            d = c + 1 + draw(random, min(start + span - c, longest))
            a, b, c, d = cuts[a], cuts[b], cuts[c], cuts[d]
            if permits(candidates.rules, order, timed.position, a, b, c, d):
                _activate(state.active, order, a, b, c, d)
                exchange(order, timed.position, timed.spare, (a, b, c, d))
                break


@lean_kernel
def iterate(
    arrays: Arrays,
    timed: TimedOrder,
    candidates: Candidates,
    state: SearchState,
    settings: Settings,
    rounds: int,
    flag: Ints,
) -> None:
    """Perturb and descend, and accept as simulated annealing does. With a move temperature, each
    round is instead one pass of annealing over single moves.

    Deadlines, caps and forbidden arcs are penalties, which grow while they are broken and shrink
    while they hold.
    """
    n, order, penalty = len(arrays.earliest), timed.order, timed.penalty
    excess, current_excess = state.excess[0], state.excess[1]
    current_value, current_worst = math.inf, 0
    annealing = settings.move_temperature > 0
    for done in range(rounds + 1):
        for at in range(n):
            order[at + 1] = state.current[at]
            timed.position[state.current[at]] = at + 1
        if done:  # round 0 only evaluates the current order, and descends if it is new
            if not annealing:
                _perturb(timed, candidates, state, settings)
            timed.level[0] = max(0, current_worst - draw(state.random, 2 + current_worst // 20))
        refresh(arrays, timed, 1, n + 1)
        if done or not annealing:
            _descend(arrays, timed, candidates, state, settings, flag)

        value, worst, separation_cost = evaluate(arrays, timed, excess)
        loss, valid = value + separation_cost - current_value, True
        for rule in range(len(penalty)):
            loss += penalty[rule] * (excess[rule] - current_excess[rule])
            valid &= excess[rule] == 0
        if valid and value < state.best_value[0]:
            state.best_value[0] = value
            for at in range(n):
                state.best[0, at], state.best[1, at] = order[at + 1], timed.times[END, at + 1]
        if loss > 0 and not annealing:
            usual = state.usual_loss[0] or loss
            state.usual_loss[0] = usual + 0.02 * (min(loss, 3 * usual) - usual)
        if annealing or loss <= settings.perturbation_temperature * state.usual_loss[
            0
        ] * _exponential(state.random):
            current_value, current_worst = value + separation_cost, worst
            for rule in range(len(penalty)):
                current_excess[rule] = excess[rule]
            for at in range(n):
                state.current[at] = order[at + 1]
        for rule in range(len(penalty)):
            factor = 1.02 if current_excess[rule] else 0.99
            penalty[rule] = min(max(penalty[rule] * factor, 1e-4), 1e20)
        if shared(flag):
            break
