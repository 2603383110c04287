"""``econbayes forecast`` and ``econbayes backtest``."""

import json
from pathlib import Path
from typing import Annotated, Any

from typer import Option

import econbayes as eb
from econbayes.models.core.errors import InputError
from econbayes.models.registry import DEFAULT_FORECASTERS
from ..terminal import options as o

_NO_PORTFOLIO = "--weight needs a model of several returns, such as factor-sv or dcc."
_PICTURES = (".png", ".pdf", ".svg")

Models = Annotated[
    list[str] | None,
    Option(metavar="NAME", help='A model, such as sv-t or "gjr(lags=1)". Repeat for each.'),
]
Horizon = Annotated[int, Option(min=1, metavar="N", help="The number of steps ahead.")]
Level = Annotated[float, Option(metavar="P", help="The tail probability of value at risk.")]
Levels = Annotated[
    list[float] | None,
    Option(metavar="P", help="A tail probability. Repeat for each.  [default: 0.01, 0.05]"),
]
Future = Annotated[
    Path | None, Option(metavar="FILE", help="Future values of the models' regressors.")
]
Last = Annotated[
    int | None, Option(min=1, metavar="N", help="Forecast the last N returns.  [default: 250]")
]
Start = Annotated[
    str | None, Option(metavar="DATE", help="Forecast from this date on, written as in the file.")
]
Window = Annotated[
    str, Option(metavar="KIND", help="What each fit sees: expanding, rolling or a number of days.")
]
Refit = Annotated[int, Option(min=1, metavar="N", help="Days between fits.")]
Table = Annotated[Path | None, Option(metavar="FILE.csv", help="Write the forecasts by date.")]
Weights = Annotated[
    list[str] | None,
    Option(metavar="NAME=W", help="For factor-sv and dcc: a portfolio's weight. Repeat for each."),
]
Picture = Annotated[Path | None, Option(metavar="FILE.png", help="Draw them: PNG, PDF or SVG.")]


@o.reads_file
@o.samples()
def forecast(
    file: o.File,
    column: o.Column = None,
    model: Models = None,
    kind: o.Input = o.Kind.prices,
    horizon: Horizon = 10,
    level: Level = 0.01,
    future: Future = None,
    priors: o.Priors = None,
    as_json: o.Json = False,
    output: Table = None,
    plot: Picture = None,
    root_test: o.RootTest = True,
    formula: o.Formula = None,
    weight: Weights = None,
    *,
    sampling: o.Sampling,
    reading: o.Reading,
) -> None:
    """Forecast volatility, value at risk, expected shortfall and prices.

    Several models are averaged by their probabilities; with no --model, gjr-t and sv-t-leverage.
    FILE may also be a saved fit or ranking (.nc).
    """
    from ..analysis.forecasting import outlook, tables
    from ..analysis.forecasting.joint_outlook import joint_object
    from ..analysis.forecasting.mixture import require_level
    from ..reports.root import root_statement, with_root
    from ..runtime.threads import settle_seed
    from ..terminal.inputs import portfolio
    from ..terminal.outputs import print_result

    require_level(level)
    _check_outputs(output, plot, file, future)
    seed = sampling["seed"] = settle_seed(sampling.get("seed"))
    spelling = {name: value for name, value in reading.items() if name not in ("wide", "frequency")}
    regressors = eb.read(future, **spelling) if future else None
    if file.suffix.lower() == ".nc":
        if model or column or priors or formula:
            raise InputError(f"{file} holds its own models. Drop --model, --column and --priors.")
        source = eb.load(file)
    else:
        table = eb.read(file, **reading)
        rivals, data = _models_and_data(table, model, priors, column, kind, formula, weight)
        needed = ", ".join(
            dict.fromkeys(name for each in rivals.values() for name in getattr(each, "columns", ()))
        )
        if needed and regressors is None:
            raise InputError(f"These models need future values of {needed}. Give --future FILE.")
        if len(rivals) == 1:
            source = eb.fit(next(iter(rivals.values())), data, **sampling)
        else:
            source = eb.compare(rivals, data, target_se=None, **sampling)  # With all the draws.
    result = eb.forecast(source, horizon, regressors=regressors, seed=seed)
    if weight and not isinstance(result, eb.CovarianceForecast):
        raise InputError(_NO_PORTFOLIO)
    if weight and isinstance(result, eb.CovarianceForecast):
        result = result.portfolio(portfolio(weight, result.data) or {})
    if isinstance(result, eb.JointForecast):
        try:
            print_result(
                {"observations": source.observations} | joint_object(result), str(result), as_json
            )
        finally:
            _write(result, result.summary().assign(reliable=result.reliable), output, plot)
        return
    printed = {"observations": source.observations} | tables.forecast_object(result, level)
    try:
        root = root_statement(source, test=root_test, cores=sampling.get("cores"), progress=True)
        print_result(*with_root(printed, result.to_text(level), root), as_json)
    finally:  # An interrupted test of the root should not cost the forecasts.
        _write(result, outlook.forecast_table(result, level), output, plot)


@o.reads_file
@o.samples(chains=2)
def backtest(
    file: o.File,
    column: o.Column = None,
    model: Models = None,
    kind: o.Input = o.Kind.prices,
    last: Last = None,
    start: Start = None,
    window: Window = "expanding",
    refit_every: Refit = 20,
    level: Levels = None,
    priors: o.Priors = None,
    as_json: o.Json = False,
    output: Table = None,
    plot: Picture = None,
    root_test: o.RootTest = True,
    formula: o.Formula = None,
    weight: Weights = None,
    *,
    sampling: o.Sampling,
    reading: o.Reading,
) -> None:
    """Score one-step forecasts out of sample, and test their value at risk.

    With no --model: gjr-t and sv-t-leverage.
    """
    from econbayes.models.core.capabilities import rootless_twin
    from econbayes.models.core.data.dates.labels import written_date
    from ..analysis.forecasting import record, tables
    from ..reports.root import root_statement, untested, with_root
    from ..terminal.inputs import portfolio
    from ..terminal.outputs import print_result

    _check_outputs(output, plot, file)
    if last is not None and start is not None:
        raise InputError("Give --last or --start, not both.")
    table = eb.read(file, **reading)
    order = reading.get("date_order") or json.loads(table.attrs.get("date_order", "null"))
    first = None if start is None else written_date(start, "--start", order)
    rivals, data = _models_and_data(table, model, priors, column, kind, formula, weight)
    period: dict[str, Any] = {"last": last, "start": first, "refit_every": refit_every}
    period |= {"levels": level or (0.01, 0.05)}
    if "several" in {rival.takes for rival in rivals.values()} and not weight:
        raise InputError(
            "Value at risk is that of a portfolio. Give its weights, as in --weight EUR=1."
        )
    period |= {"weights": portfolio(weight, table)}
    days = int(window) if window.isdecimal() else window
    result: Any = eb.backtest(rivals, data, window=days, **period, **sampling)
    try:
        rooted = [name for name in result.table.index if rootless_twin(rivals[name].bind(data))]
        root = untested(rooted[0]) if rooted else None
        if rooted and root_test:
            whole = eb.fit(rivals[rooted[0]], data, **sampling | {"seed": result.settings["seed"]})
            root = root_statement(whole, cores=sampling.get("cores"), progress=True)
        print_result(*with_root(tables.backtest_object(result), str(result), root), as_json)
    finally:
        _write(result, record.backtest_table(result), output, plot)


def _models_and_data(
    table: Any,
    texts: list[str] | None,
    priors: str | None,
    column: str | None,
    kind: str,
    formula: str | None,
    weight: list[str] | None,
) -> tuple[dict[str, Any], Any]:
    from ..analysis.forecasting.prediction import require_series
    from ..reading.names import find_column
    from ..terminal.inputs import (
        kind_of_data,
        portfolio,
        rivals_from,
        series_column,
        several_series,
        table_for,
    )

    rivals: dict[str, Any] = rivals_from(
        texts or DEFAULT_FORECASTERS, [formula] if formula else [], [], priors
    )
    if kind_of_data(rivals.values()) == "several":
        return rivals, several_series(
            table, list(portfolio(weight, table) or ([column] if column else [])), kind
        )
    if weight:
        raise InputError(_NO_PORTFOLIO)
    for rival in rivals.values():
        require_series(rival)
    if kind_of_data(rivals.values(), bool(formula)) == "table":
        return rivals, table_for(rivals.values(), table, [])
    named = {n: table[find_column(table, n)] for rival in rivals.values() for n in rival.columns}
    values = table[series_column(table, column)]
    return rivals, getattr(eb, kind)(values, regressors=named or None)


def _check_outputs(output: Path | None, plot: Path | None, *sources: Path | None) -> None:
    from ..terminal.inputs import require_apart, require_writable

    require_apart(output, *sources)
    for path, suffixes in ((output, (".csv",)), (plot, _PICTURES)):
        if path is not None and path.suffix.lower() not in suffixes:
            raise InputError(f"Cannot write {path}: its name must end in {' or '.join(suffixes)}.")
        require_writable(path)


def _write(result: Any, table: Any, output: Path | None, plot: Path | None) -> None:
    from ..display.tables import to_csv
    from ..storage.atomic import replacing

    if output:
        with replacing(output) as partial:
            partial.write_bytes(to_csv(table).encode())
    if plot:
        import matplotlib

        matplotlib.use("Agg")
        with replacing(plot) as partial:
            result.plot().savefig(partial, format=plot.suffix[1:].lower(), dpi=110)


COMMANDS = (forecast, backtest)
