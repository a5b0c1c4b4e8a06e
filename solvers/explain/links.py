"""Contradictions along the links that `after` and `follows` make between jobs."""

from collections.abc import Sequence
from itertools import pairwise

import networkx as nx
import numpy as np

from nowait.problem.shop.instance import Instance
from nowait.solvers.explain.rules import Clash, Rule, jobs_in, of_kind


def linked_clash(shop: Instance, rules: Sequence[Rule]) -> Clash | None:
    """A circle, campaigns that cannot stay whole, or a job that must wait for too long."""
    links = {(rule.subject, rule.earlier): rule for rule in of_kind(rules, "follows", "after")}
    return (
        _circle(shop, links)
        or _fork(shop, rules)
        or _split_campaign(shop, rules)
        or _late_path(shop, rules, links)
    )


def _circle(shop: Instance, links: dict[tuple[int, int], Rule]) -> Clash | None:
    graph = nx.DiGraph(list(links))
    for knot in nx.strongly_connected_components(graph):
        inside = graph.subgraph(knot)
        for job, earlier in sorted(inside.edges):
            if not shop.flexible or _cannot_run_abreast(shop, job, earlier):
                jobs = [job, *nx.shortest_path(inside, earlier, job)]
                circle = [links[link] for link in pairwise(jobs)]
                return Clash(circle, jobs[:-1], minimal=True, circle=True)
    return None


def _cannot_run_abreast(shop: Instance, one: int, other: int) -> bool:
    """In a flexible shop, the jobs of a circle only have to start together and end together."""
    ticks, pair = shop.ticks, [one, other]
    if one == other:
        return False
    rigid = not ticks.max_wait.any() and (ticks.longest_times[pair] == ticks.times[pair]).all()
    if rigid and ticks.total[one] != ticks.total[other]:
        return True
    routes = [np.flatnonzero(ticks.visits[job]) for job in pair]
    for end in (0, -1) if ticks.offset[pair].max() < 0 else (0,):
        steps = [route[end] for route in routes]
        first, second = ticks.machine[pair, steps]
        if first == second and ticks.stations[first] == 1 and ticks.times[pair, steps].all():
            return True
    return False


def _fork(shop: Instance, rules: Sequence[Rule]) -> Clash | None:
    seen: dict[int, Rule] = {}
    for rule in of_kind(rules, "follows"):
        if (rival := seen.setdefault(rule.earlier, rule)) != rule:
            return Clash([rival, rule], jobs_in(shop, [rival, rule]), minimal=not shop.kept)
    return None


def _split_campaign(shop: Instance, rules: Sequence[Rule]) -> Clash | None:
    """A circle among campaigns, each of which moves as one job."""
    chained = of_kind(rules, "follows")
    if not chained:
        return None
    campaign = list(range(shop.n))
    for members in nx.connected_components(nx.Graph([rule[1:] for rule in chained])):
        first = min(members)
        for job in members:
            campaign[job] = first
    links = {(campaign[r.subject], campaign[r.earlier]): r for r in of_kind(rules, "after")}
    try:
        circle = nx.find_cycle(nx.DiGraph([(one, other) for one, other in links if one != other]))
    except nx.NetworkXNoCycle:
        return None
    involved = {one for one, _ in circle}
    found = [links[link] for link in circle]
    found += [rule for rule in chained if campaign[rule.subject] in involved]
    return Clash(found, jobs_in(shop, found))


def _late_path(
    shop: Instance, rules: Sequence[Rule], links: dict[tuple[int, int], Rule]
) -> Clash | None:
    """A job that misses its date because of one line of jobs that must come before it.

    `arrays.windows` would find that it is late, but not why. This longest path keeps the links that
    it follows, and leaves out the setups and the breaks, so that they alone are the conflict.
    """
    ticks, graph = shop.ticks, nx.DiGraph(list(links))
    dates = of_kind(rules, "fixed start", "deadline")
    if not dates or not nx.is_directed_acyclic_graph(graph):
        return None
    starts = np.maximum(ticks.release, ticks.fixed_start)
    held_by: dict[int, int] = {}
    for job in reversed(list(nx.topological_sort(graph))):
        for earlier in graph[job]:
            delay = 0 if shop.flexible else (ticks.head[earlier, 1:] - ticks.head[job, :-1]).max()
            if starts[earlier] + delay > starts[job]:
                starts[job], held_by[job] = starts[earlier] + delay, earlier
        too_late = starts[job] + ticks.total[job] > ticks.deadline[job]
        if job in held_by and (too_late or ticks.fixed_start[job] >= 0):
            path = [job]
            while path[-1] in held_by:
                path.append(held_by[path[-1]])
            found = [links[link] for link in pairwise(path)]
            found += [rule for rule in dates if rule.subject in (job, path[-1])]
            return Clash(found, path)
    return None
