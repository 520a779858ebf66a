"""One field from several sources: (sum w_i N_i + prior) x = sum w_i b_i.

A weight is one over its source's variance component, the square sum of the residuals over the
redundancy n_i - w_i trace(N_i inv(N)) (Wermuth 2008, chapter 2). Field and weights are improved in
turn until the weights settle.
"""

from collections.abc import Sequence
from dataclasses import replace
from itertools import count
from typing import NamedTuple

import numpy as np

from quicklook.arrays import Floats
from quicklook.solve.combination.coefficients import Coefficients
from quicklook.solve.combination.flight import Flight
from quicklook.solve.combination.kite import Kite
from quicklook.solve.combination.simulation import SimulatedErrors
from quicklook.solve.combination.source import Source, Weighted
from quicklook.solve.combination.terms import Combined, Fit, Term
from quicklook.solve.iteration import Operator, conjugate_gradients
from quicklook.solve.normals import Resized, resized, unknowns
from quicklook.solve.priors.prior import Prior
from quicklook.solve.priors.regularisation import Regularisation, contribution
from quicklook.solve.priors.scales import effect, estimate_scales
from quicklook.solve.settings import SolverSettings
from quicklook.solve.torus.grid import degrees_of

_MOST_PASSES = 30
_SETTLED = 0.01
"""A standard deviation that changes this little moves the field by less than 1% of its error."""
_PRIOR_SETTLED = 0.1
"""What a new size of the prior would change, in formal errors, as in a cycle."""
_OPEN_GAPS = 0.05
"""The prior's share, above which the blocks of a sparse track misjudge noise and prior."""
_ROUGH_TOLERANCE = 0.05
"""In formal errors. It adds a quarter of a percent of the unknowns to the square sums."""
_LEAST_REDUNDANCY = 20.0
"""Below this, a standard deviation would be uncertain by more than 16%, and stays as stated."""
_AMPLE = 10
"""With so many observations for each unknown, an error in the trace hardly shows in the weight."""
_WEAK = 0.1
"""A coefficient is held if its variance exceeds this share of the signal's."""
_PASSES_TO_CHOOSE = 3
"""After these the held coefficients stay, lest they and the weights chase each other."""
_PASSES_TO_LEARN = 6
"""A mission's noise settles in two or three, as it starts from that of its own solution."""
_ITERATIONS_FACTOR = 5
"""On `max_iterations`: the blocks fit regional data far worse than they fit an orbit."""


class _Pass(NamedTuple):
    equations: Prior
    inverse: Operator
    variance: Floats
    shares: list[Floats]
    redundancy: Floats
    settled: bool


def combine(
    terms: Sequence[Term], regularisation: Regularisation, settings: SolverSettings
) -> Combined:
    """To the highest degree of the sources."""
    return _Combination(terms, regularisation, settings).run()


def _without(equations: Prior, index: int) -> Prior:
    return replace(equations, fixed=[*equations.fixed[:index], *equations.fixed[index + 1 :]])


class _Combination:
    def __init__(
        self, terms: Sequence[Term], regularisation: Regularisation, settings: SolverSettings
    ) -> None:
        self._terms, self._regularisation, self._settings = terms, regularisation, settings
        self._sources = [term.source for term in terms]
        self._degree = degree = max(source.max_degree for source in self._sources)
        self._count = unknowns(degree)
        self._weights = np.array([term.weight for term in terms])
        self._is_exact = all(s.is_separable or s.matrix is not None for s in self._sources)
        self._held = (self._count > 0) & (settings.regularise != "none")
        for source in self._sources:  # a model brings its own constraint
            if isinstance(source, Coefficients) and settings.regularise != "all":
                self._held &= ~resized(source.inverse_variance[..., 0], degree).astype(bool)
        self._candidates = self._held
        self._flights = {i: s for i, s in enumerate(self._sources) if isinstance(s, Flight)}
        first = next(iter(self._flights.values()), None)
        self._x = first.start if first else np.zeros((degree + 1, degree + 1), complex)
        self._scales = first.scales if first else np.ones(degree + 1)
        self._iterations, self._limit = 0, _ITERATIONS_FACTOR * settings.max_iterations
        self._simulated = SimulatedErrors([Resized(s, degree) for s in self._sources], self._limit)
        self._estimated = np.zeros(len(terms), bool)

    def run(self) -> Combined:
        in_gaps = self._start_without_regions()
        last = self._settle(learn_prior=in_gaps is None)
        step = self._solve(last.equations, last.inverse, self._settings.tolerance)
        variance, mean_variance = last.variance, self._mean(last.variance)
        simulate = not self._is_exact and self._settings.calibrate
        if simulate:
            self._simulated.update(last.equations, self._weights, last.inverse)
            variance = variance * self._simulated.factor(mean_variance, in_gaps)[..., None]
        square_sums = np.array([self._square_sum(source) for source in self._sources])
        columns = self._weights, self._estimated, last.redundancy, square_sums
        return Combined(
            x=self._x,
            variance=variance,
            is_simulated=simulate,
            fits=list(map(Fit, *(column.tolist() for column in columns), last.shares)),
            prior_contribution=contribution(last.equations, mean_variance),
            iterations=self._iterations,
            converged=bool(step <= self._settings.tolerance),
            settled=last.settled,
        )

    def _start_without_regions(self) -> Floats | None:
        """Solve without the sources that have gaps, and return the variances of that.

        The blocks spread such a source around the globe, so the iteration takes its gaps for
        nearly solved. They are, once the field and the simulated errors start from here. The
        prior's size is learnt here too, as it needs the blocks' variances to be about right.
        """
        weights, whole = (
            self._weights,
            np.array([not s.has_gaps or s.matrix is not None for s in self._sources]),
        )
        if whole.all() or self._settings.regularise == "none":
            return None
        self._weights = weights * whole
        last = self._settle(learn_prior=bool(whole.any()))
        self._solve(last.equations, last.inverse, self._settings.tolerance)
        self._simulated.update(last.equations, self._weights, last.inverse)
        self._weights = np.where(whole, self._weights, weights)
        return self._mean(last.variance)

    def _settle(self, learn_prior: bool) -> _Pass:
        """Sources of weight zero stay out."""
        tolerance = self._settings.tolerance if self._is_exact else _ROUGH_TOLERANCE
        for index in count():
            equations, kite = self._factorise(choose=index < _PASSES_TO_CHOOSE)
            (inverse, variance), shares = self._inverse(equations, kite), self._shares(kite)
            self._solve(equations, inverse, tolerance)
            redundancy = self._redundancy(equations, inverse, shares)
            weights, used = self._new_weights(redundancy), self._weights > 0
            held = contribution(equations, self._mean(variance))
            is_sparse = any(flight.is_sparse for flight in self._flights.values())
            can_learn = not is_sparse or np.average(held, weights=self._count) < _OPEN_GAPS
            scales = self._scales
            if learn_prior and can_learn:
                scales = estimate_scales(equations, scales, self._x, 1 - held)
            moved = effect(equations, scales / self._scales, self._x, held)
            change = np.max(abs(np.log(weights[used] / self._weights[used])), initial=0) / 2
            settled = bool(change < _SETTLED and moved < _PRIOR_SETTLED)
            if index == _MOST_PASSES:
                break
            if not (can_learn and self._learn_noise(equations, index)) and settled:
                break
            self._weights, self._scales = weights, scales
        return _Pass(equations, inverse, variance, shares, redundancy, settled)

    def _inverse(self, equations: Prior, kite: Kite) -> tuple[Operator, Floats]:
        """The preconditioner and its variances. One mission alone may have a sparse track."""
        if len(self._flights) == 1 and all(source.matrix is None for source in self._sources):
            ((index, flight),) = self._flights.items()
            if self._weights[index] == 1:
                blocks = flight.inverse_among(_without(equations, index))
                return blocks.solve, blocks.variance[..., None] * (self._count[..., None] > [0, 1])
        return kite.solve, kite.variance()

    def _learn_noise(self, equations: Prior, passes: int) -> bool:
        """Whether a mission has changed its weights."""
        flights = self._flights.items() if passes < _PASSES_TO_LEARN else ()
        changed = [
            flight.update_weights(self._x, _without(equations, index)) for index, flight in flights
        ]
        if any(changed):
            self._simulated.redraw()
        return any(changed)

    def _mean(self, variance: Floats) -> Floats:
        """Of C and S."""
        return np.asarray(variance.sum(axis=2) / np.maximum(self._count, 1))

    def _factorise(self, choose: bool) -> tuple[Prior, Kite]:
        """An exact inverse tells which coefficients are weak, and only those are held."""
        size = self._degree + 1
        signal = self._regularisation.expected(self._degree, self._scales)
        kite = None
        if choose and self._is_exact and self._settings.regularise != "all":
            kite = self._kite(np.zeros((size, size)))
            self._held = self._candidates & (kite.variance().max(axis=2) > _WEAK * signal)
        if kite is None or self._held.any():
            kite = self._kite(self._held / signal)
        centre = resized(self._regularisation.centre, self._degree)
        return Prior(self._held / signal, centre, self._weighted()), kite

    def _weighted(self) -> list[Weighted]:
        pairs = zip(self._sources, self._weights.tolist(), strict=True)
        return [Weighted(Resized(source, self._degree), weight) for source, weight in pairs]

    def _kite(self, inverse_variance: Floats) -> Kite:
        pairs = list(zip(self._sources, self._weighted(), strict=True))
        banded = [part for source, part in pairs if source.matrix is None]
        dense = [(source, part.weight) for source, part in pairs if source.matrix is not None]

        def block(m: int) -> Floats:
            own = np.diag(inverse_variance[degrees_of(m), m])
            return sum((part.block(m) for part in banded), own)

        return Kite(self._degree, block, dense)

    def _solve(self, equations: Prior, inverse: Operator, tolerance: float) -> float:
        left = equations.right_side_at(self._x)
        outcome = conjugate_gradients(equations.times, inverse, left, tolerance, self._limit)
        self._x, self._iterations = self._x + outcome.x, self._iterations + outcome.iterations
        return outcome.step

    def _shares(self, kite: Kite) -> list[Floats]:
        pairs = list(zip(self._sources, self._weighted(), strict=True))
        banded = iter(kite.shares([part.block for s, part in pairs if s.matrix is None]))
        return [
            part.weight * kite.share_of(source) if source.matrix is not None else next(banded)
            for source, part in pairs
        ]

    def _redundancy(self, equations: Prior, inverse: Operator, shares: Sequence[Floats]) -> Floats:
        observed = np.array([source.count for source in self._sources])
        traces = np.array([np.sum(share * self._count) for share in shares])
        scarce = (observed < _AMPLE * self._count.sum()) & [t.is_estimated for t in self._terms]
        if not self._is_exact and (scarce & (self._weights > 0)).any():
            self._simulated.update(equations, self._weights, inverse)
            traces = self._simulated.traces(equations)
        return np.asarray(np.maximum(observed - traces, 0) * (self._weights > 0))

    def _square_sum(self, source: Source) -> float:
        return source.square_sum(resized(self._x, source.max_degree))

    def _new_weights(self, redundancy: Floats) -> Floats:
        weights = self._weights.copy()
        for i, term in enumerate(self._terms):
            can_tell = term.is_estimated and redundancy[i] >= _LEAST_REDUNDANCY
            if can_tell and (square_sum := self._square_sum(term.source)) > 0:
                weights[i], self._estimated[i] = redundancy[i] / square_sum, True
        return weights
