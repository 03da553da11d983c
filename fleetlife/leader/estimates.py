"""Each turbine's annual damage, with its draws."""

from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from fleetlife.arrays import Floats, ratio
from fleetlife.hashing import digest
from fleetlife.leader.blocks import Block, is_sound, runs
from fleetlife.leader.history import History, Timeline
from fleetlife.leader.intervals.draws import CAUSES, draw_errors
from fleetlife.leader.intervals.scatter import Scatter, block_of, fit_scatter
from fleetlife.leader.intervals.unlike import UNLIKE, unlike_leaders
from fleetlife.leader.model.fit import Fit, Model
from fleetlife.leader.model.rose import LEAST_BEARINGS
from fleetlife.leader.model.smooth import SmoothTable
from fleetlife.leader.passes import Passes, together, within
from fleetlife.settings.extrapolation import Extrapolation
from fleetlife.signals.section import HOT_SPOT, bearing_of
from fleetlife.windows import WINDOWS_PER_YEAR

_MOST_EXPOSED = 50_000
_PARTS = (*CAUSES, *UNLIKE, "stress_ratio")


@dataclass(frozen=True)
class FittedModel:
    """The model, the leaders' low-frequency factors, and the errors of each of its parts."""

    model: Model
    low_frequency: Floats
    scatters: list[Scatter]
    settings: Extrapolation


@dataclass(frozen=True)
class Estimate:
    """One turbine. Arrays run over `signals`; `draws` of annual damage run over draws first.

    `spreads` gives each cause's relative standard deviation, and `climates` the damage in other
    winds over that in the recorded one. `tables` explain the governing signal's damage.
    `shifts` says how unlike the leaders it is; see `unlike_leaders`.
    """

    turbine: str
    role: str
    signals: tuple[str, ...]
    annual: Floats
    low_frequency: Floats
    uncovered: Floats
    draws: Floats
    spreads: dict[str, Floats]
    filled: Floats
    timeline: Timeline
    long_term_uncovered: Floats
    climates: dict[str | float, Floats] = field(default_factory=dict)
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    shifts: dict[str, Floats] = field(default_factory=dict)

    @property
    def worst_bearing(self) -> int | None:
        rows = [s for s, name in enumerate(self.signals) if bearing_of(name) is not None]
        return max(
            (s for s in rows if self.annual[s] >= 0), key=self.annual.__getitem__, default=None
        )

    @property
    def places(self) -> list[int]:
        """The signals that may govern.

        The hot spot stands for the bearings. Where those go round the section it also stands for
        fore-aft and side-side, which turn with the nacelle and so are no place on the tower.
        """
        known = [s for s, annual in enumerate(self.annual) if annual >= 0]
        bearings = [s for s in known if bearing_of(self.signals[s]) is not None]
        turning = ("fore_aft", "side_side") if len(bearings) >= LEAST_BEARINGS else ()
        covered = bearings if HOT_SPOT in self.signals else []
        return [s for s in known if s not in covered and self.signals[s] not in turning]

    @property
    def governing(self) -> int:
        """The place with the most damage."""
        return max(self.places, key=self.annual.__getitem__, default=0)

    @property
    def bearings_deg(self) -> Floats:
        worst = self.signals[self.worst_bearing] if self.worst_bearing is not None else ""
        return np.array(
            [bearing_of(worst if name == HOT_SPOT else name) for name in self.signals], float
        )


def with_error_model(fit: Fit, settings: Extrapolation) -> Passes[FittedModel]:
    scatters = yield from together(
        *(
            within(fit_scatter(part.table, part.series[0], settings), is_sound, part.sound)
            for part in fit.model.parts
            if isinstance(part.table, SmoothTable)
        )
    )
    return FittedModel(fit.model, fit.census.low_frequency, scatters, settings)


def with_hot_spot(estimate: Estimate) -> Estimate:
    """The worst bearing again as a signal of its own. In each draw it is that draw's worst."""
    if (worst := estimate.worst_bearing) is None:
        return estimate
    rows, timeline = [*range(len(estimate.signals)), worst], estimate.timeline
    bearings = [bearing_of(name) is not None for name in estimate.signals]
    return replace(
        estimate,
        signals=(*estimate.signals, HOT_SPOT),
        draws=np.column_stack([estimate.draws, np.nanmax(estimate.draws[:, bearings], axis=1)]),
        timeline=Timeline(timeline.days, timeline.windows[:, rows], timeline.damage[:, rows]),
        spreads={cause: spread[rows] for cause, spread in estimate.spreads.items()},
        shifts={cause: shift[rows] for cause, shift in estimate.shifts.items()},
        climates={name: growth[..., rows] for name, growth in estimate.climates.items()},
        annual=estimate.annual[rows],
        low_frequency=estimate.low_frequency[rows],
        uncovered=estimate.uncovered[rows],
        filled=estimate.filled[rows],
        long_term_uncovered=estimate.long_term_uncovered[rows],
    )


def per_year(history: History) -> Floats:
    """The factor from the record's sum of window damage to annual damage."""
    windows = len(history.conditions)
    return history.low_frequency * (WINDOWS_PER_YEAR / windows if windows else np.nan)


def estimate_turbine(
    turbine: str, role: str, history: History, fitted: FittedModel, stress_doubt: float = 0.0
) -> Estimate:
    """Under the published method every draw is the estimate, until the fleet's bootstrap."""
    total = history.damage.sum(axis=1)
    unseen = np.array(
        [row[mask].sum() for row, mask in zip(history.damage, history.unseen, strict=True)]
    )
    annual = total * per_year(history)
    errors, deviations, shifts = _smooth_errors(turbine, history, total, fitted, stress_doubt)
    spreads = dict(zip(_PARTS, deviations, strict=True)) if fitted.scatters else {}
    uncovered = ratio(unseen, total)
    draws = annual * np.exp(errors.clip(-10, 10))
    filled = np.flatnonzero(history.conditions.filled)
    from_others = ratio(
        (history.damage[:, filled] * ~history.measured[:, filled]).sum(axis=1), total
    )
    signals = fitted.model.signals
    return Estimate(
        turbine,
        role,
        signals,
        annual,
        history.low_frequency,
        uncovered,
        draws,
        spreads,
        from_others,
        history.timeline,
        long_term_uncovered=uncovered,
        shifts=shifts,
    )


def _smooth_errors(
    turbine: str, history: History, total: Floats, fitted: FittedModel, stress_doubt: float
) -> tuple[Floats, Floats, dict[str, Floats]]:
    """Relative errors by draw and signal, their deviations by part and signal, and the `shifts`."""
    settings = fitted.settings
    shifts: dict[str, Floats] = {}
    errors, deviations = (np.zeros((n, len(history.damage))) for n in (settings.draws, len(_PARTS)))
    samples: dict[bytes, Block] = {}
    present, first = runs(block_of(history.conditions.windows, settings))
    for part, scatter in zip(fitted.model.parts, fitted.scatters, strict=False):
        assert isinstance(part.table, SmoothTable)
        unmeasured = ~history.measured[part.rows[0]]
        if not unmeasured.any() or np.isnan(total[part.rows[0]]):
            continue
        # Only its proportions count, and part of a long record shows those.
        rows = np.flatnonzero(unmeasured)[:: int(unmeasured.sum()) // _MOST_EXPOSED | 1]
        if (pattern := rows.tobytes()) not in samples:
            samples[pattern] = Block(history.conditions.take(rows))
        sample = samples[pattern]
        predicted = np.zeros((len(part.rows), present[-1] - present[0] + 1))
        for k, row in enumerate(part.rows):
            own = history.damage[row] if unmeasured.all() else history.damage[row] * unmeasured
            predicted[k, present - present[0]] = np.add.reduceat(own, first)
        exposure = part.table.exposure(sample, np.zeros(len(sample), np.intp), 1)[0]
        key = int(digest(turbine, fitted.model.signals[part.rows[0]]), 16)
        random = np.random.default_rng([settings.seed, key])
        drawn = draw_errors(scatter, exposure, int(present[0]), predicted.T, settings.draws, random)
        share = ratio(predicted.sum(axis=1), total[part.rows])
        doubts, moved = unlike_leaders(
            part.table, scatter.exposure, scatter.leaders, sample, exposure
        )
        doubts = np.append(doubts, stress_doubt)[:, None, None]
        unlike = doubts * random.standard_normal((len(doubts), settings.draws, 1))
        errors[:, part.rows] = sum(drawn, unlike.sum(axis=0)) * share
        deviations[:, part.rows] = [_deviation(own) * share for own in (*drawn, *unlike)]
        for cause, shift in moved.items():
            shifts.setdefault(cause, np.zeros(len(history.damage)))[part.rows] = shift * share
    return errors, deviations, shifts


def _deviation(draws: Floats) -> Floats:
    """The standard deviation of each column, whose mean is near 0."""
    mean, squares = np.einsum("ds->s", draws), np.einsum("ds,ds->s", draws, draws)
    return np.asarray(np.sqrt(np.maximum(squares / len(draws) - (mean / len(draws)) ** 2, 0)))
