"""The components as the states of a linear Gaussian model, for many rows of values at once."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from econbayes.samplers.numerics.compilation import Array


class Part(NamedTuple):
    """A component other than the gap."""

    name: str
    state: int
    place: int  # Of its shock's variance, among the values.

    @property
    def shocks(self) -> str:
        return f"{self.name.replace(' ', '_')}_shock"


class States(NamedTuple):
    """Each begins with an axis of rows. The last shock is the noise of a gap without lags."""

    start: Array  # The states before the first date.
    transition: Array
    variances: Array
    coefficients: Array  # By column of the regressors. Zero where a state holds it.


class Layout(NamedTuple):
    """The states: trend, [slope], the seasonal term's lags, varying coefficients, gap's lags."""

    slope: bool
    seasons: int
    varying: list[int]  # Columns of the regressors.
    gap_lags: int

    @property
    def season(self) -> int:
        return 1 + self.slope

    @property
    def drift(self) -> slice:
        return slice(first := self.season + self.seasons, first + len(self.varying))

    @property
    def gap(self) -> int:
        """The place of its shock."""
        return self.drift.stop

    @property
    def size(self) -> int:
        return self.gap + self.gap_lags

    def loadings(self, x: Array) -> Array:
        z = np.zeros((*x.shape[:-1], self.size))
        z[..., [0, *[self.season] * bool(self.seasons), *[self.gap] * bool(self.gap_lags)]] = 1.0
        z[..., self.drift] = x[..., self.varying]
        return z

    def states(self, named: Mapping[str, Array]) -> States:
        rows, size = len(named["start"]), self.size
        start, variances = np.zeros((rows, size)), np.zeros((rows, size + 1))
        transition = np.tile(np.eye(size), (rows, 1, 1))
        start[:, 0], variances[:, 0] = named["start"], named["trend_variance"]
        variances[:, self.gap] = named["variance"]
        if self.slope:
            start[:, 1], variances[:, 1] = named["start_slope"], named["slope_variance"]
            transition[:, 0, 1] = 1.0
        for first, count, row in (
            (self.season, self.seasons, -1.0),
            (self.gap, self.gap_lags, named.get("gap_ar", np.zeros(rows)).reshape(rows, -1)),
        ):
            if count:
                own = slice(first, first + count)
                transition[:, own, own] = np.eye(count, k=-1)
                transition[:, first, own] = row
        if self.seasons:  # The parameters are the first dates' effects, which repeat backwards.
            effects = named["start_seasonal"]
            cycle = np.hstack([effects, -effects.sum(axis=1, keepdims=True)])
            start[:, self.season : self.drift.start] = cycle[:, :0:-1]
            variances[:, self.season] = named["seasonal_variance"]
        coefficients = np.array(named.get("coefficients", np.zeros((rows, 0))))
        if self.varying:
            start[:, self.drift] = coefficients[:, self.varying]
            variances[:, self.drift] = named["coefficient_variance"]
            coefficients[:, self.varying] = 0.0
        return States(start, transition, variances, coefficients)

    def without_shocks(self, dates: int) -> Array:
        """By date, what the start of the trend, its slope and the seasons add to the outcome."""
        cycle = np.vstack([np.eye(self.seasons), -np.ones(self.seasons)])
        t = np.arange(dates)
        return np.column_stack([np.ones(dates), *[t + 1] * self.slope, cycle[t % len(cycle)]])
