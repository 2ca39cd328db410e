"""Models of different numbers and kinds of bodies, grown from the best single one and compared.

They all have the same cells. Unlike the optima of one search, each has its own noise model, since
what one explains another must leave as noise. The evidence counts that noise's determinant.

A new model is first fitted in a few steps under its parent's noise model, which gives a "rough"
optimum. Only a promising one is "settled": fitted to convergence with its own noise model.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence

import numpy as np

from ... import tuning
from ...bodies import Body
from ..report.detection import is_detected
from ..solve.monitor import Monitor
from ..solve.optimum import Optimum
from ..solve.search import COMPARING, SCREENING, Effort, Search
from ..starts.one_line import try_mirror_images
from ..starts.restarts import starts_at
from ..starts.revisions import Hypothesis, Member, Reviser, members_of
from ..terms.term import Term

Members = Sequence[Member]

_ROUNDS, _OUTLINE_ROUNDS = 3, 4  # estimates of the noise
_SAME_PLACE = 0.25  # of a body's distance to the sensor


class Comparison:
    """Tries revised models beside the `first` optima.

    `answers` rejects bodies that are not those of the clicked anomaly.
    """

    def __init__(
        self,
        first: Sequence[Optimum],
        reviser: Reviser,
        monitor: Monitor,
        answers: Callable[[Sequence[Body]], bool] = lambda _: True,
    ) -> None:
        self._first = list(first)
        self._optima = list(first)
        self._reviser = reviser
        self._monitor = monitor
        self._answers = answers

    @property
    def best(self) -> Optimum:
        return _most_probable(self._optima)

    def probabilities(self) -> dict[Optimum, float]:
        """The probability of each distinct optimum that still competes, the greatest first."""
        least = _score(self.best) - tuning.COMPETING / 2
        kept: list[Optimum] = []
        for each in sorted(self._optima, key=lambda each: -_score(each)):
            if _score(each) > least and not any(_is_repeat(each, k) for k in kept):
                kept.append(each)
        weights = np.exp([_score(each) - least for each in kept])
        return dict(zip(kept, (weights / weights.sum()).tolist()))

    def grow(self) -> None:
        """Adds one body at a time, for as long as that makes the model more probable.

        An outline takes the longest to fit, so it is finished only if two bodies are no better.
        """
        self._monitor.begin_stage(0.3)
        self._lay_along_intercepts()
        single = self.best
        rough_outline = self._roughly_outlined(single)
        self._monitor.begin_stage(0.6)
        parents = [self._with_further_body(single)]
        if other := self._best_of_other_conductor(single):
            parents.append(self._with_further_body(other))
        if outlined := self._outlined(rough_outline):
            parents.append(self._with_further_body(outlined))
        for count in range(3, tuning.MOST_BODIES + 1):
            self._monitor.begin_stage(0.9 - 0.3 * 0.5 ** (count - 2))
            leading = [each for each in parents if each and self._may_lead(each)]
            parents = list(map(self._with_further_body, leading))
        self._monitor.begin_stage(1.0)
        is_ruled_out = rough_outline is not None and outlined is None
        if len(self.best.bodies) > 1 and not (_has_outline(self.best) or is_ruled_out):
            self._outlined(self._roughly_outlined(self.best))
        self._simplify()

    def _best_of_other_conductor(self, single: Optimum) -> Optimum | None:
        """The best first optimum of another kind, as one plate can pass for two spheres."""
        (body,) = single.bodies
        others = [each for each in self._first if each.bodies[0].kind != body.kind]
        return max(others, key=_log_evidence) if others and body.is_conductor else None

    def better_split(self) -> Optimum | None:
        """Two bodies in the place of the first model's, if they are far more probable."""
        whole = self._first[0]
        split = self._split(whole)
        if split is None or _score(split) < _score(whole) - tuning.WORTH_SETTLING:
            return None
        split = self._settled(split, rounds=1)
        return split if split and _score(split) > _score(whole) + tuning.FAR_BETTER else None

    def _is_wanted(self, bodies: Sequence[Body]) -> bool:
        return self._answers(bodies) and (
            len(bodies) == 1 or self._reviser.shares(bodies).min() > tuning.LEAST_SHARE
        )

    def _descended(
        self, terms: Sequence[Term], *models: Sequence[Members], effort: Effort = COMPARING
    ) -> list[Optimum]:
        """The optima, under this noise, of some models, each of which is given by its starts."""
        if not models:
            return []
        terms = [term.for_bodies([each.body for each in models[0][0]]) for term in terms]
        search = Search(terms, self._monitor, effort, self._is_wanted)
        for starts in models:
            model = Hypothesis(starts[0], self._reviser.data)
            bodies = [[member.body for member in start] for start in starts]
            search.descend({model: starts_at(model, terms, bodies)})
        return search.optima

    def _settled(self, rough: Optimum, rounds: int = _ROUNDS) -> Optimum | None:
        """Converges a rough optimum under its own noise model, and adds it to the comparison."""
        return self._settled_from(members_of(rough), rough.posterior.terms, rounds)

    def _settled_from(self, members: Members, terms: Sequence[Term], rounds: int) -> Optimum | None:
        order = np.argsort(-self._reviser.shares([each.body for each in members]), kind="stable")
        model = Hypothesis([members[index] for index in order], self._reviser.data)
        terms = [term.for_bodies(model.given) for term in terms]
        search = Search(terms, self._monitor, COMPARING, self._is_wanted)
        search.begin({model: model.variables_of(model.given)[None]})
        try_mirror_images(search)
        search.settle(rounds)
        found = list(filter(self._is_anchored, search.optima))
        self._optima += found
        return next(iter(found), None)

    def _is_anchored(self, optimum: Optimum) -> bool:
        """Whether a model still answers the click without those of its bodies that are undetected.

        Otherwise a phantom at the click would let it take in any anomaly in the window. An
        undetected conductor only fits the overburden's unevenness, so a model may have none.
        """
        bodies = optimum.bodies
        if len(bodies) == 1:
            return True
        detected = [body for index, body in enumerate(bodies) if is_detected(optimum, index, body)]
        if bodies[0].is_conductor and len(detected) < len(bodies):
            return False
        return self._answers(detected)

    def _may_lead(self, optimum: Optimum) -> bool:
        """Whether an optimum is near enough to the best that revising it could put it first."""
        return _score(optimum) > _score(self.best) - tuning.WORTH_GROWING

    def _lay_along_intercepts(self) -> None:
        """Tries one body of each form in the plane of any drilled intercepts."""
        terms = self.best.posterior.terms
        members = self._reviser.along_intercepts(self.best.bodies[0], terms)
        for member in members:
            for rough in self._descended(terms, [[member]]):
                self._settled(rough)

    def _roughly_outlined(self, parent: Optimum) -> Optimum | None:
        """A first fit of one body with a free outline, in the place of all the parent's."""
        members = self._reviser.outlining(parent.bodies)
        return self._settled_from(members[-1:], parent.posterior.terms, 1) if members else None

    def _outlined(self, rough: Optimum | None) -> Optimum | None:
        """The best model of one body with a free outline, unless its first fit is far behind."""
        if rough is None or not self._may_lead(rough):
            return None
        earlier = [each for each in self._optima if each.model is not rough.model]
        found = self._settled(rough, _OUTLINE_ROUNDS)
        if found is None:
            return None
        found = self._reshaped(found, 0, keeps_kind=True)
        # Only the finished outline shows where the rock is strongest, and so where its point goes.
        (member,), terms = members_of(found), found.posterior.terms
        member = member.at(terms[0].pointing_at_strongest(found.bodies, 0))
        if pointed := self._settled_from([member], terms, 1):
            self._optima = [*earlier, pointed]
        return pointed or found

    def _with_further_body(self, parent: Optimum) -> Optimum | None:
        """The best model with one body more, if that is more probable than its parent."""
        least = _score(parent) - tuning.WORTH_SETTLING
        rough = (None if _has_outline(parent) else self._split(parent), self._added(parent))
        settled = [self._settled(each) for each in rough if each and _score(each) > least]
        if not any(settled):
            return None
        child = _most_probable(list(filter(None, settled)))
        if _score(child) <= least or not self._may_lead(child):
            return None
        for index in range(len(child.bodies)):
            is_outlined = bool(child.bodies[index].outline_parameter())
            child = self._reshaped(child, index, keeps_kind=is_outlined)
        return child if _score(child) > _score(parent) else None

    def _split(self, parent: Optimum) -> Optimum | None:
        """The rough optimum with two bodies in the place of the parent's strongest."""
        strongest, *others = members_of(parent)
        if not (pairs := self._reviser.halves(strongest)):
            return None
        starts = [[*others, *pair] for pair in pairs]
        return next(iter(self._descended(parent.posterior.terms, starts)), None)

    def _added(self, parent: Optimum) -> Optimum | None:
        members = members_of(parent)
        return self._with_best_of(
            parent, members, len(members), self._reviser.added_to(parent.bodies)
        )

    def _reshaped(self, parent: Optimum, index: int, keeps_kind: bool) -> Optimum:
        """The parent with the body at this index in another form, if that is more probable."""
        members = members_of(parent)
        member = members.pop(index)
        forms = self._reviser.reshaped(member)
        forms = [each for each in forms if not keeps_kind or each.body.kind == member.body.kind]
        rough = self._with_best_of(parent, members, index, forms)
        if rough is None or not self._is_anchored(rough):
            return parent
        if _score(rough) > _score(parent) + tuning.WORTH_SETTLING:
            return _most_probable([parent, self._settled(rough) or parent])
        # Two forms that fit alike leave the same noise, and are compared most fairly under one.
        self._optima.append(rough)
        return _most_probable([parent, rough])

    def _with_best_of(
        self, parent: Optimum, others: Members, index: int, choices: Members
    ) -> Optimum | None:
        """Inserts the best of several candidate bodies among the `others`, and refits them all.

        Each of the `choices` is tried at `index` with the others held, which is much faster than
        freeing them. The result is a rough optimum under the parent's noise model.
        """
        terms, held = parent.posterior.terms, [each.held() for each in others]
        models = ([[*held[:index], choice, *held[index:]]] for choice in choices)
        if found := self._descended(terms, *models, effort=SCREENING):
            chosen = members_of(found[0])[index]
            found = self._descended(terms, [[*others[:index], chosen, *others[index:]]])
        return next(iter(found), None)

    def _simplify(self) -> None:
        """Tries single bodies again under the best model's noise, which may show a better one."""
        best = self.best
        if best in self._first:
            return
        bests = {each.model: each for each in reversed(self._first)}
        members = [members_of(each)[0] for each in bests.values()]
        members += self._reviser.reshaped(members_of(best)[0])
        simple = [[[each]] for each in members if not each.body.outline_parameter()]
        for each in self._descended(best.posterior.terms, *simple, effort=SCREENING)[:1]:
            if self._may_lead(each):
                self._settled(each)


def _score(optimum: Optimum) -> float:
    """The log posterior probability that ranks models: tempered log evidence plus log odds.

    Drilled holes count in full, since the tempering allows for faults of a survey's noise model.
    """
    of_holes = optimum.log_likelihood_of_holes
    return (optimum.log_evidence - of_holes) / tuning.EVIDENCE_SCALE + of_holes + optimum.log_odds


def _log_evidence(optimum: Optimum) -> float:
    return optimum.log_evidence


def _most_probable(optima: Sequence[Optimum]) -> Optimum:
    return max(optima, key=_score)


def _has_outline(optimum: Optimum) -> bool:
    return any(body.outline_parameter() for body in optimum.bodies)


def _is_repeat(optimum: Optimum, other: Optimum) -> bool:
    """Whether two searches have found the same forms of body at the same places."""
    if optimum.posterior.terms[0] is other.posterior.terms[0]:
        return False  # One search keeps only distinct optima.
    data, theirs = optimum.posterior.terms[0].cells, members_of(other)

    def has_match(member: Member) -> bool:
        body = member.body
        return any(
            each.form == member.form
            and math.dist(*((b.east, b.north, b.top) for b in (body, each.body)))
            < _SAME_PLACE * data.sensor_distance(body)
            for each in theirs
        )

    return len(theirs) == len(optimum.bodies) and all(map(has_match, members_of(optimum)))
