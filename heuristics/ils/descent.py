"""The compiled loop of `ils`: kick, descend, accept."""

import math
from typing import NamedTuple

from nowait.heuristics.ils.candidates import Breadth, Candidates, can_cut, list_moves
from nowait.heuristics.ils.moves import exchange, price
from nowait.heuristics.ils.rules import permits
from nowait.heuristics.ils.timed_order import END, Line, assess, refresh
from nowait.problem.arrays.costs import Arrays
from nowait.problem.exact import Floats, Ints
from nowait.problem.running.compiled import draw, helper, lean_kernel, merged, shared

_KICK_TRIES = 30
_DOUBT = 0.05  # of a usual gap: by so much a move that looks worse may fit the breaks better


class Walk(NamedTuple):
    """What the search keeps between calls."""

    awake: Ints  # [job]: whether its surroundings changed since it was last tried
    current: Ints  # the order that kicks start from
    best: Ints  # [0 the order or 1 its completions, position]
    best_value: Ints  # [1]
    excess: Floats  # [0 of the order at hand or 1 of `current`, rule]: see `assess`
    usual_loss: Floats  # [1]
    random: Ints  # [1]
    cuts: Ints  # scratch


class Style(NamedTuple):
    """How to search for a while."""

    breadth: Breadth
    span: int  # a kick stays within so many jobs or runs
    exchanges: int  # and makes up to so many
    temperature: float  # a kick's loss is accepted up to about this share of the usual loss
    heat: float  # above 0, there are no kicks, but single moves may lose about so many spreads


@helper
def _chance(random: Ints) -> float:
    """A random number with the exponential distribution."""
    return -math.log((draw(random, 2**30) + 1) / 2**30)


@helper
def _wake(awake: Ints, order: Ints, a: int, b: int, c: int, d: int) -> None:
    for cut in (a, b, c, d):
        awake[order[cut - 1]] = awake[order[cut]] = 1


@merged
def _descend(
    arrays: Arrays, line: Line, near: Candidates, walk: Walk, style: Style, flag: Ints
) -> None:
    """Make each awake job's best move, until all are asleep. With heat, try every job once."""
    moves, moved, end, heat = near.moves, True, len(line.order) - 1, style.heat
    while moved:
        moved = False
        for job in range(len(walk.awake)):
            if not (walk.awake[job] or heat) or shared(flag):
                continue
            walk.awake[job] = 0
            # What it costs to lose a tick here.
            per_tick = line.slope[0, end, 0] - line.slope[0, line.position[job] + 1, 0]
            per_tick = abs(per_tick + arrays.makespan_rate)
            ceiling = -1e-6 - 1e-12 * line.total[0]  # rounding must not pass for a gain
            breadth, doubt = style.breadth, 0.0
            if heat:
                breadth = Breadth(heat * _chance(walk.random), breadth.always, breadth.reach)
                ceiling += breadth.slack * near.spread * per_tick
            if line.tidiness:
                doubt = _DOUBT * line.usual_gap * per_tick * _chance(walk.random) ** 2
            count = list_moves(near, line.order, line.position, job, breadth)
            best = price(arrays, line, near.rules, moves[:count], ceiling, doubt, line.total[:0])
            if best >= 0:
                a, b, c, d = moves[best, 0], moves[best, 1], moves[best, 2], moves[best, 3]
                _wake(walk.awake, line.order, a, b, c, d)
                exchange(line.order, line.position, line.spare, (a, b, c, d))
                refresh(arrays, line, a, d)
                moved = not heat


@merged
def _kick(line: Line, near: Candidates, walk: Walk, style: Style) -> None:
    """Exchange random blocks, close together so that one descent can mend the damage."""
    order, random, cuts = line.order, walk.random, walk.cuts
    runs = len(near.joins) > 0 and draw(random, 2) == 0
    centre, span = draw(random, 2**30), style.span
    for _ in range(1 + draw(random, style.exchanges)):
        count = -1  # of the pieces between the cuts
        for at in range(1, len(order)):
            if can_cut(near, order, at, runs):
                count += 1
                cuts[count] = at
        span = min(count, span)
        start = min(max(centre % (count + span // 2) - 3 * span // 4, 0), count - span)
        for attempt in range(_KICK_TRIES * (span > 1)):  # ever smaller, if precedences forbid it
            longest = 6 if attempt < _KICK_TRIES // 3 else 2
            a = start + draw(random, span - 1)
            c = a + 1 + draw(random, min(start + span - a - 1, 2 * _KICK_TRIES - 2 * attempt))
            b = a + 1 + draw(random, min(c - a, longest))
            d = c + 1 + draw(random, min(start + span - c, longest))
            a, b, c, d = cuts[a], cuts[b], cuts[c], cuts[d]
            if permits(near.rules, order, line.position, a, b, c, d):
                _wake(walk.awake, order, a, b, c, d)
                exchange(order, line.position, line.spare, (a, b, c, d))
                break


@lean_kernel
def iterate(
    arrays: Arrays, line: Line, near: Candidates, walk: Walk, style: Style, rounds: int, flag: Ints
) -> None:
    """Kick and descend, and accept as simulated annealing does. With heat, each round is instead
    one pass of annealing over single moves.

    Deadlines, caps and barred arcs are penalties, which grow while they are broken and shrink while
    they hold.
    """
    n, order, penalty = len(arrays.earliest), line.order, line.penalty
    excess, held_excess = walk.excess[0], walk.excess[1]
    held_value, held_worst, heat = math.inf, 0, style.heat
    for done in range(rounds + 1):
        for at in range(n):
            order[at + 1] = walk.current[at]
            line.position[walk.current[at]] = at + 1
        if done:  # round 0 only prices the current order, and descends if it is new
            if not heat:
                _kick(line, near, walk, style)
            line.level[0] = max(0, held_worst - draw(walk.random, 2 + held_worst // 20))
        refresh(arrays, line, 1, n + 1)
        if done or not heat:
            _descend(arrays, line, near, walk, style, flag)

        value, worst, untidiness = assess(arrays, line, excess)
        loss, valid = value + untidiness - held_value, True
        for rule in range(len(penalty)):
            loss += penalty[rule] * (excess[rule] - held_excess[rule])
            valid &= excess[rule] == 0
        if valid and value < walk.best_value[0]:
            walk.best_value[0] = value
            for at in range(n):
                walk.best[0, at], walk.best[1, at] = order[at + 1], line.times[END, at + 1]
        if loss > 0 and not heat:
            usual = walk.usual_loss[0] or loss
            walk.usual_loss[0] = usual + 0.02 * (min(loss, 3 * usual) - usual)
        if heat or loss <= style.temperature * walk.usual_loss[0] * _chance(walk.random):
            held_value, held_worst = value + untidiness, worst
            for rule in range(len(penalty)):
                held_excess[rule] = excess[rule]
            for at in range(n):
                walk.current[at] = order[at + 1]
        for rule in range(len(penalty)):
            factor = 1.02 if held_excess[rule] else 0.99
            penalty[rule] = min(max(penalty[rule] * factor, 1e-4), 1e20)
        if shared(flag):
            break
