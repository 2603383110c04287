"""Input-output tables, and the steps that regionalise and extend them."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from econbayes.bayes.inference.calibration import Failures, new_inputs, present
from econbayes.bayes.results.prior_draws import PriorDraws
from econbayes.models.core.contract import Labelled
from econbayes.models.core.errors import InputError, require_count, unknown
from econbayes.models.core.priors.uncertain import (
    ANY,
    NON_NEGATIVE,
    POSITIVE,
    Inputs,
    Uncertain,
    arrange,
    require_unique,
    text_of,
)
from econbayes.models.input_output import balancing, leontief
from econbayes.samplers.numerics.compilation import Array

_CELLS = ("supplier", "buyer")


class InputOutput:
    """x = A x + y, where a_ij is the flow from sector i to sector j over j's output.

    The regional methods follow Domański, *Limitations and Extension of the Input-Output Method
    Applied for Regional Research*. Those that change the table return a new one. Any number, here
    or in a method, may be a prior; results are then :class:`PriorDraws`.

    Parameters
    ----------
    flows
        Deliveries from each row's sector to each column's. For several regions, label both by
        (region, sector).
    output
        Gross output by sector.

    Examples
    --------
    >>> import pandas as pd
    >>> flows = pd.DataFrame([[20, 30], [30, 20]], ["farms", "mills"], ["farms", "mills"])
    >>> InputOutput(flows, {"farms": 100, "mills": 100}).multipliers().round(6).to_dict()
    {'farms': 2.0, 'mills': 2.0}
    """

    def __init__(
        self, flows: Uncertain, output: Uncertain, *, draws: int = 2000, seed: int | None = None
    ) -> None:
        inputs, sectors = new_inputs(draws, seed), _sectors("flows", flows)
        z = inputs.take("flows", flows, NON_NEGATIVE, dict.fromkeys(_CELLS, sectors))
        x = inputs.take("output", output, NON_NEGATIVE, {"sector": sectors})
        if (idle := ((x == 0) & z.any(axis=1)).any(axis=0)).any():
            name = text_of(sectors[idle.argmax()])
            raise InputError(f"{name!r} buys inputs but has no output. Correct it, or drop it.")
        self._settle(inputs, sectors, z / np.where(x > 0, x, 1)[:, None, :], x, [])

    @classmethod
    def from_coefficients(
        cls,
        coefficients: Uncertain,
        output: Uncertain = None,
        *,
        draws: int = 2000,
        seed: int | None = None,
    ) -> "InputOutput":
        """A table from A itself, in money or in physical units."""
        inputs, sectors = new_inputs(draws, seed), _sectors("coefficients", coefficients)
        a = inputs.take("coefficients", coefficients, NON_NEGATIVE, dict.fromkeys(_CELLS, sectors))
        if output is not None:
            output = inputs.take("output", output, NON_NEGATIVE, {"sector": sectors})
        return cls.__new__(cls)._settle(inputs, sectors, a, output, [])

    def __repr__(self) -> str:
        priors = f", with priors on {', '.join(self._inputs.drawn)}" if self._inputs.drawn else ""
        return f"Input-output table of {len(self.sectors)} sectors{priors}"

    def coefficients(self) -> pd.DataFrame | pd.Series | PriorDraws:
        """A: what each column's sector buys for one unit of its output."""
        return self._present("Input coefficients", {"coefficient": (_CELLS, self._a)})

    def flows(self) -> pd.DataFrame | pd.Series | PriorDraws:
        """The deliveries between sectors."""
        flows = self._a * self._output("Flows")[:, None, :]
        return self._present("Flows", {"flow": (_CELLS, flows)})

    def leontief_inverse(self) -> pd.DataFrame | pd.Series | PriorDraws:
        """(I − A)⁻¹: the output of each row's sector for one unit of a column's final demand."""
        return self._present("Leontief inverse", {"inverse": (_CELLS, leontief.inverse(self._a))})

    def multipliers(self, of: Uncertain = None) -> pd.DataFrame | pd.Series | PriorDraws:
        """The output of all sectors that one unit of each sector's final demand calls for.

        Given ``of``, each sector's total of employment, emissions or the like, it is the amount of
        that. For a table that has no output, give amounts per unit of output.
        """
        inputs, direct = self._inputs.copy(), np.ones((1, len(self.sectors)))
        if of is not None:
            direct = inputs.take("amounts", of, ANY, self._vector)
            direct = direct if self._x is None else direct / np.where(self._x > 0, self._x, np.inf)
        results = {"multiplier": (("sector",), leontief.solve(self._a.mT, direct))}
        return self._present("Multipliers", results, inputs)

    def required_output(self, demand: Uncertain) -> pd.DataFrame | pd.Series | PriorDraws:
        """The gross output that meets a final demand. Sectors left out have none."""
        inputs = self._inputs.copy()
        y = inputs.take("demand", demand, ANY, self._vector, missing=0.0)
        results = {"output": (("sector",), leontief.solve(self._a, y))}
        return self._present("Required output", results, inputs)

    def feedback(
        self, region: Sequence[Hashable], change: Uncertain
    ) -> pd.DataFrame | pd.Series | PriorDraws:
        """The response of every sector to a ``change`` in one region's final demand.

        ``region`` is a label of the first level, or a list of sectors. The ``total`` is the sum of
        what the region's table would show if ``isolated``, the ``feedback`` through its partners,
        and the ``spillover`` to them. ``feedback_share``, in a table's ``attrs``, is the ratio of
        all feedback to the isolated response.
        """
        inside, own = self._region(region)
        inputs = self._inputs.copy()
        given = inputs.take("change", change, ANY, {"sector": own}, missing=0.0)
        y = np.zeros((len(given), len(self.sectors)))
        y[:, inside] = given
        parts = leontief.feedback(self._a, inside, y)
        with np.errstate(all="ignore"):
            share = parts["feedback"].sum(axis=1) / parts["isolated"].sum(axis=1)
        results: dict[str, Any] = {name: (("sector",), part) for name, part in parts.items()}
        return self._present(
            "Interregional feedback",
            results | {"feedback_share": ((), share)},
            inputs,
            shown=("total", "feedback_share"),
        )

    def accuracy(self, benchmark: Uncertain) -> pd.DataFrame | pd.Series | PriorDraws:
        """How far the coefficients lie from surveyed ones, given as a table of either kind.

        Deviations are in percent of the benchmark, over its positive cells. ``information`` is
        ``Σ |b log2(b / a)|``. Smaller is better.
        """
        if isinstance(benchmark, InputOutput):
            if benchmark._inputs.drawn:
                raise InputError("Give an uncertain benchmark as a DataFrame of priors.")
            benchmark = benchmark.coefficients()
        inputs, cells = self._inputs.copy(), dict.fromkeys(_CELLS, self.sectors)
        b = inputs.take("benchmark", benchmark, NON_NEGATIVE, cells)
        if not b.any():
            raise InputError("The benchmark is zero in every cell. Give surveyed coefficients.")
        results = {name: ((), value) for name, value in leontief.accuracy(self._a, b).items()}
        return self._present("Accuracy", results, inputs, shown=list(results)[:4])

    def reprice(self, relatives: Uncertain) -> "InputOutput":
        """The table at other prices: by sector, the new price over the old."""
        inputs = self._inputs.copy()
        p = inputs.take("relatives", relatives, POSITIVE, self._vector)
        x = None if self._x is None else self._x * p
        return self._derive(inputs, self.sectors, leontief.reprice(self._a, p), x)

    def aggregate(self, groups: Mapping[Hashable, Hashable], weights: Any = None) -> "InputOutput":
        """Merge sectors: add their rows, and average their columns by ``weights``.

        ``groups`` gives each sector's group, or each group's list of sectors; the rest stay as they
        are. The weights are by default the table's output. A region's own output adapts a national
        table to it.
        """
        inputs, names = self._inputs.copy(), self._group_names(groups)
        if weights is None:
            w = self._output("Aggregation without weights")
        else:
            w = inputs.take("weights", weights, NON_NEGATIVE, self._vector)
        merged = pd.Index(list(dict.fromkeys(names)))
        grouping = np.array([[name == group for name in names] for group in merged], dtype=float)
        if (empty := (w @ grouping.T == 0).any(axis=0)).any():
            name = text_of(merged[empty.argmax()])
            raise InputError(f"Every sector of {name!r} has the weight 0. Give one of them more.")
        x = None if self._x is None else self._x @ grouping.T
        return self._derive(inputs, merged, leontief.aggregate(self._a, grouping, w), x)

    def balance(
        self,
        output: Uncertain,
        sales: Uncertain,
        purchases: Uncertain,
        *,
        sweeps: int | None = None,
    ) -> "InputOutput":
        """Fit the table by RAS to a region's output, and its intermediate sales and purchases.

        It sweeps until the margins are met, or ``sweeps`` times. Margins with priors are scaled to
        a common total in each draw.
        """
        if sweeps is not None:
            require_count("sweeps", sweeps, 1)
        if (self._a < 0).any():
            raise InputError("RAS needs flows of zero or more. Balance before adding by-products.")
        inputs = self._inputs.copy()
        x = inputs.take("regional_output", output, POSITIVE, self._vector)
        sold = inputs.take("sales", sales, NON_NEGATIVE, self._vector)
        bought = inputs.take("purchases", purchases, NON_NEGATIVE, self._vector)
        sold, bought = balancing.common_total(sold, bought, max(len(sold), len(bought)) > 1)
        start = self._a * x[:, None, :]
        flows, missed = balancing.ras(start, sold, bought, sweeps)
        if missed.all():
            raise balancing.impossible_error(start[0], flows[0], sold[0], bought[0], self.sectors)
        lost = Failures(missed, "the margins cannot be met")
        return self._derive(inputs, self.sectors, flows / x[:, None, :], x, [lost])

    def with_ecology(
        self, uses: pd.DataFrame, processes: pd.DataFrame = None, upkeep: pd.DataFrame = None
    ) -> "InputOutput":
        """Add ecological goods, each made by a process of its own, as further sectors.

        All three tables hold inputs per unit of output, so a by-product is negative. Missing rows
        and columns are zero. ``uses`` is ecological goods by industries, ``processes`` ecological
        goods by processes, and ``upkeep`` economic goods by processes.
        """
        given = {"uses": uses, "processes": processes, "upkeep": upkeep}
        for name, table in given.items():
            if not isinstance(table, pd.DataFrame) and (table is not None or name == "uses"):
                raise InputError(f"{name} must be a DataFrame, with inputs in its rows.")
        named = [*uses.index, *([] if processes is None else [*processes.index, *processes])]
        goods = pd.Index(list(dict.fromkeys([*named, *([] if upkeep is None else upkeep)])))
        both = pd.Index([*self.sectors, *goods], tupleize_cols=False)
        sectors, inputs = require_unique("The economy with its ecology", both), self._inputs.copy()
        axes = [(goods, self.sectors), (goods, goods), (self.sectors, goods)]
        blocks = [self._a]
        for (name, table), labels in zip(given.items(), axes, strict=True):
            coords = dict(zip(_CELLS, labels, strict=True))
            blocks.append(inputs.take(name, 0.0 if table is None else table, ANY, coords, 0.0))
        count = max(len(block) for block in blocks)
        own, used, natural, kept = (np.broadcast_to(b, (count, *b.shape[1:])) for b in blocks)
        return self._derive(inputs, sectors, np.block([[own, kept], [used, natural]]), None)

    def with_dirichlet_columns(self, concentration: Any) -> "InputOutput":
        """Make each column of a money table, with its value added, Dirichlet about its values.

        Every draw is then productive. A coefficient a gets the variance a (1 − a) / (c + 1), for
        the ``concentration`` c of its column.
        """
        improper = (self._a.sum(axis=1) >= 1) | (self._a < 0).any(axis=1)
        if improper.any():
            name = text_of(self.sectors[improper.any(axis=0).argmax()])
            raise InputError(f"{name!r} adds no value, or has a negative input. Use eb.around.")
        inputs, cells = self._inputs.copy(), dict.fromkeys(_CELLS, self.sectors)
        c = inputs.take("concentration", concentration, POSITIVE, self._vector)
        inputs.require_room("the coefficients", self._a[0].size)
        a = leontief.dirichlet_columns(self._a, c, inputs.draws, inputs.stream("columns"))
        spread = "to".join(f" {each:.4g} " for each in dict.fromkeys([c.min(), c.max()]))
        inputs.keep("columns", a, cells, f"Dirichlet columns of concentration{spread}".strip())
        return self._derive(inputs, self.sectors, a, self._x)

    def _settle(
        self, inputs: Inputs, sectors: pd.Index, a: Array, x: Array | None, lost: list[Failures]
    ) -> "InputOutput":
        failed = Failures(leontief.unproductive(a), "the table is not productive")
        gone = np.logical_or.reduce(np.broadcast_arrays(*(e.flags for e in [failed, *lost])))
        if gone.all():
            raise leontief.unproductive_error(a[failed.flags.argmax()], sectors)
        self.sectors, self._vector, self._inputs, self._x = sectors, {"sector": sectors}, inputs, x
        self._lost = [each for each in (*lost, failed) if each.flags.any()]
        # Results leave lost draws out. A sound table in their place keeps the algebra finite.
        self._a = np.where(gone[:, None, None], a[gone.argmin() % len(a)], a)
        return self

    def _derive(
        self,
        inputs: Inputs,
        sectors: pd.Index,
        a: Array,
        x: Array | None,
        lost: Sequence[Failures] = (),
    ) -> "InputOutput":
        return object.__new__(InputOutput)._settle(inputs, sectors, a, x, [*self._lost, *lost])

    def _present(
        self, title: str, results: Labelled, inputs: Inputs | None = None, **notes: Any
    ) -> Any:
        coords = dict.fromkeys(("sector", *_CELLS), self.sectors)
        return present(inputs or self._inputs, title, results, coords, dropped=self._lost, **notes)

    def _output(self, purpose: str) -> Array:
        if self._x is None:
            raise InputError(f"{purpose}: this table has no output. Give it to from_coefficients.")
        return self._x

    def _region(self, region: Sequence[Hashable]) -> tuple[Array, pd.Index]:
        """Flags on a region's sectors, and their labels as a change in demand names them."""
        if isinstance(region, list | pd.Index):
            inside = arrange("region", dict.fromkeys(region, 1.0), self._vector, 0.0).astype(bool)
            return inside, self.sectors[inside]
        if self.sectors.nlevels < 2:
            raise InputError("Label the table by (region, sector), or list the region's sectors.")
        regions = self.sectors.get_level_values(0)
        if region not in regions:
            raise unknown("region", region, regions.unique())
        return regions == region, self.sectors[regions == region].droplevel(0)

    def _group_names(self, groups: Mapping[Hashable, Hashable]) -> list[Any]:
        if not isinstance(groups, Mapping | pd.Series):
            raise InputError('groups must be a dictionary, as {"services": ["trade", "banks"]}.')
        group_of = {}
        for key, value in groups.items():
            pairs = [(each, key) for each in value] if isinstance(value, list) else [(key, value)]
            for sector, group in pairs:
                if sector not in self.sectors:
                    raise unknown("sector", sector, self.sectors)
                if sector in group_of:
                    raise InputError(f"{text_of(sector)!r} is in two groups. Keep it in one.")
                group_of[sector] = group
        return [group_of.get(sector, sector) for sector in self.sectors]


def _sectors(name: str, table: Any) -> pd.Index:
    shape = np.shape(table)
    if len(shape) != 2 or shape[0] != shape[1] or not shape[0]:
        raise InputError(
            f"{name} has the shape {shape}. It needs one row and one column for each sector: leave "
            "out final demand, value added and totals."
        )
    labelled = isinstance(table, pd.DataFrame)
    return require_unique(name, table.index) if labelled else pd.RangeIndex(shape[0])
