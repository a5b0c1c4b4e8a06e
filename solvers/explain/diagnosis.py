"""Why a problem has no schedule, and what comes closest."""

from contextlib import suppress

from nowait.problem.errors import InputError
from nowait.problem.exact import Number, plain
from nowait.problem.plans.result import Diagnosis, Result
from nowait.problem.problem import Problem
from nowait.problem.running.budget import Budget
from nowait.problem.shop.instance import Instance
from nowait.solvers.explain import wording
from nowait.solvers.explain.closest import Closest
from nowait.solvers.explain.conflict import Conflict
from nowait.solvers.explain.rules import of_kind
from nowait.solvers.methods.running import solve_within

_SECONDS = 4.0


def rules_contradict(shop: Instance, budget: Budget) -> bool:
    """Whether a short look proves that no schedule meets the shop's rules."""
    look = budget.child(min(_SECONDS, budget.remaining() / 4))
    found = False
    with suppress(InputError):  # see `diagnose`
        found = Conflict(shop, look).spot()
    if look.interrupted:
        budget.interrupted = True
        budget.stop()
    return found


def diagnose(problem: Problem, budget: Budget) -> Diagnosis:
    """Explain `problem`, which is proven infeasible, in a few seconds of `budget` at most."""
    inquiry = _Inquiry(problem, budget.child(_SECONDS))
    try:
        # The derived problems can pass the limits of exact arithmetic where this one did not.
        with suppress(InputError):
            inquiry.run()
    except KeyboardInterrupt:
        budget.interrupted = True
    budget.interrupted |= inquiry.budget.interrupted
    return inquiry.diagnosis()


class _Inquiry:
    """Holds only proven facts at every moment, so it can be cut short anywhere."""

    def __init__(self, problem: Problem, budget: Budget) -> None:
        self.shop, self.caps, self.budget = problem.shop, problem.caps, budget
        self.idle = problem.idle
        self.conflict, self.closest = Conflict(self.shop, budget), Closest(problem, budget)
        self.rules_fit = None if self.conflict.rules else True  # the deadlines count as rules
        if not self.caps and self.conflict.rules:
            self.rules_fit = False
        self.least_caps: dict[str, Number] = {}
        self.on_caps: list[str] = []

    def run(self) -> None:
        conflict = self.conflict
        if conflict.spot():
            self.rules_fit = False
        if conflict.clash.overlapping or conflict.spot_job_in_its_own_way():
            self.rules_fit = False
            return
        if self.rules_fit is None:
            self.rules_fit = conflict.fits(conflict.rules)
        if not self.rules_fit and of_kind(conflict.rules, "deadline"):
            self.closest.find()
            if self.rules_fit is None:
                self.rules_fit = self.closest.rules_fit
        if self.rules_fit is False:
            conflict.reduce_to_iis()
            return
        for done, term in enumerate(self.caps):
            self._loosen(term, 1 / (len(self.caps) - done))

    def _loosen(self, term: str, share: float) -> None:
        """Find the least `term` under the other caps, or alone if those cannot be met either."""
        others = {name: cap for name, cap in self.caps.items() if name != term}
        attempts = [(others, " under the other caps"), ({}, " even without the other caps")]
        for caps, condition in attempts if others else [({}, "")]:
            if self.budget.expired():
                return
            result = solve_within(
                self.budget, share, Problem(self.shop, term, caps, idle=self.idle)
            )
            if result.schedule is not None:
                if result.schedule.exact_terms[term] > self.caps[term]:
                    self._note_cap(term, result, condition, proven=bool(caps) or not others)
                return
            if result.status != "infeasible":
                return

    def _note_cap(self, term: str, result: Result, condition: str, *, proven: bool) -> None:
        """`proven` says that the cap is already known to be too tight on this condition."""
        cap = self.caps[term]
        opening = f"The cap of {plain(cap)} on {term} is too tight{condition}"
        if result.status == "optimal" and result.objective is not None:
            self.least_caps[term] = result.objective
            self.on_caps.append(f"{opening}: the least it could be is {result.objective}.")
        elif proven or (result.bound or 0) > plain(cap):
            self.on_caps.append(f"{opening}: {result.objective} can be met, and perhaps less.")

    def diagnosis(self) -> Diagnosis:
        shop, clash, closest = self.shop, self.conflict.clash, self.closest.schedule
        names, rules = [], list[str]()
        if self.rules_fit is False:
            kept = self.conflict.needs_kept
            sentence, rules = wording.describe(shop, clash, kept)
            sentences, names = [sentence], [shop.jobs[job] for job in clash.jobs]
            # Only the last kept job of an order is in the way of the others.
            blocking = list(shop.kept)[0 if shop.flexible else -1 :] if kept else []
            names += [job for job in blocking if job not in names]
        else:
            others = "deadlines" if clash.rules == of_kind(clash.rules, "deadline") else "rules"
            limits = [
                f"the {what}" for what, some in ((others, clash.rules), ("caps", self.caps)) if some
            ]
            sentence = f"No {wording.plan_word(shop)} meets {' and '.join(limits) or 'the rules'}."
            sentences = self.on_caps or [sentence]
        if closest is not None:
            sentences.append(wording.on_lateness(closest, self.closest.proven))
        message = " ".join(sentences)
        return Diagnosis(message, names or None, clash.minimal, closest, self.least_caps, rules)
