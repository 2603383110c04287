"""``econbayes compare`` and ``econbayes demo``."""

from contextlib import nullcontext
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Annotated, Any

from typer import Option

import econbayes as eb
from econbayes.models.core.errors import InputError
from econbayes.models.registry import DEFAULT_RIVALS
from ..terminal import options as o

Columns = Annotated[
    list[str] | None, Option(metavar="NAME", help="The series to model. Repeat for each.")
]
Every = Annotated[bool, Option("--all-columns", help="Model every column of numbers.")]
Models = Annotated[
    list[str] | None,
    Option(metavar="NAME", help='A rival, such as sv or "garch(p=2)". Repeat for each.'),
]
Formulas = Annotated[
    list[str] | None, Option(metavar="TEXT", help='Such as "y ~ x1 + x2". Repeat for rivals.')
]
Selections = Annotated[
    list[str] | None, Option(metavar="TEXT", help='Such as "works ~ age". Repeat for rivals.')
]
Method = Annotated[
    str, Option(metavar="NAME", help="For the evidence: auto, importance, bridge, chib, harmonic.")
]
Precision = Annotated[
    float, Option(metavar="SE", help="Work until each log evidence has this standard error.")
]
Scheduler = Annotated[
    str | None, Option(metavar="ADDRESS", help="Run the series on this Dask cluster.")
]
Folder = Annotated[
    Path | None, Option(metavar="FOLDER", help="Save the results here. Run again, it resumes.")
]
DemoReport = Annotated[
    Path | None,
    Option(metavar="[FILE]", help=f"Write a report, to {o.DEMO_REPORT} unless a file is named."),
]


@o.reads_file
@o.samples()
def compare(
    file: o.File,
    column: Columns = None,
    all_columns: Every = False,
    model: Models = None,
    kind: o.Input = o.Kind.prices,
    formula: Formulas = None,
    selection: Selections = None,
    priors: o.Priors = None,
    method: Method = "auto",
    target_se: Precision = 0.1,
    scheduler: Scheduler = None,
    effects: o.Effects = None,
    as_json: o.Json = False,
    report: o.Report = None,
    output: Folder = None,
    *,
    sampling: o.Sampling,
    reading: o.Reading,
) -> None:
    """Rank rival models by marginal likelihood, on one series, many series or a table.

    With no --model: sv, garch, stur-g-sv, stur-l-sv, bilinear, random-walk, sv-t, garch-t,
    sv-t-leverage and gjr-t. Models such as factor-sv and dcc rank the columns jointly.
    """
    from ..terminal import inputs, outputs

    rivals = inputs.rivals_from(model or DEFAULT_RIVALS, formula or [], selection or [], priors)
    takes = inputs.kind_of_data(rivals.values(), bool(formula))
    if all_columns and column:
        raise InputError("Give either --column or --all-columns, not both.")
    if takes != "series" and scheduler:
        raise InputError("--scheduler shares out series, and these models take a table. Drop it.")
    if takes != "table" and effects:
        raise InputError("--effects is for models with regressors, not of a series. Drop it.")
    outputs.check_report(report, output)
    table = eb.read(file, **reading)
    settings: o.Sampling = dict(sampling, method=method, target_se=target_se)
    if takes != "series":
        data = (
            inputs.several_series(table, column or [], kind.value)
            if takes == "several"
            else inputs.table_for(rivals.values(), table, column or [])
        )
        _rank_table(rivals, data, settings, effects and effects.value, as_json, report, output)
        return
    if all_columns or (column == ["all"] and "all" not in table.columns.str.lower()):
        column = None
    elif not column:
        column = [inputs.series_column(table, None)]
    settings |= {"columns": column, "kind": kind.value, "scheduler": scheduler}
    _rank_series(rivals, table, settings, as_json, report, output)


def _rank_table(
    rivals: dict[str, Any],
    table: Any,
    settings: dict[str, Any],
    on: str | None,
    as_json: bool,
    report: Path | None,
    output: Path | None,
) -> None:
    from ..comparison.batch.folder import create
    from ..comparison.ranking import ranking_object
    from ..terminal import inputs, outputs

    with_effects = outputs.supplement("effects").check(rivals, table, on) if on else []
    if output:
        create(output)
        inputs.require_writable(output / "ranking.nc")
    result = eb.compare(rivals, table, **settings)
    try:
        printed, text = ranking_object(result), str(result)
        for entry in printed["models"]:
            if on and (name := entry["name"]) in with_effects:
                entries, more = outputs.supplement("effects").supplement(
                    name, result.fits[name], on
                )
                entry.update(entries)
                text += more
        outputs.print_result(printed, text, as_json)
    finally:
        if output:
            result.save(output / "ranking.nc")
    if report:
        outputs.write_report(result, report)


def _rank_series(
    rivals: dict[str, Any],
    table: Any,
    settings: dict[str, Any],
    as_json: bool,
    report: Path | None,
    output: Path | None,
) -> None:

    from ..terminal import outputs

    several = settings["columns"] is None or len(settings["columns"]) > 1
    # Reports are made from saved results, so that only one is in memory at a time.
    with TemporaryDirectory() if report and not output else nullcontext(output) as folder:
        batch = eb.compare_many(rivals, table, output=folder, **settings)
        if several:
            printed = {name: each.get("summary", each) for name, each in batch.records.items()}
            outputs.print_result(printed, str(batch), as_json)
        else:
            (record,) = batch.records.values()
            if "error" in record:
                raise InputError(record["error"])
            outputs.print_result(record["summary"], record["text"], as_json)
        for name, saved in batch.files.items():
            if report:
                path = report.with_stem(f"{report.stem}-{saved.stem}") if several else report
                outputs.write_report(batch[name], path)
    if failed := [repr(name) for name in batch.failures]:
        listed = ", ".join(failed[:10]) + ", ..." * (len(failed) > 10)
        raise InputError(
            f"{len(failed):,} of {len(batch.records):,} series could not be ranked, for the "
            f"reasons above: {listed}."
        )


def demo(
    seed: o.Seed = 1, as_json: o.Json = False, report: DemoReport = None, output: Folder = None
) -> None:
    """Rank ten models on the zloty price of the euro, 2006 to 2009 (ECB rates)."""
    compare(
        eb.datasets.path("pln"), ["EUR"], seed=seed, as_json=as_json, report=report, output=output
    )


COMMANDS = (compare, demo)
