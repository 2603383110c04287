"""``econbayes fit``."""

from pathlib import Path
from typing import Annotated

from typer import Option

import econbayes as eb
from econbayes.models.core.errors import InputError
from ..terminal import options as o


@o.reads_file
@o.samples()
def fit(
    file: o.File,
    model: Annotated[
        list[str], Option(metavar="NAME", help='A model, such as sv or "garch(p=2)".')
    ],
    column: Annotated[
        list[str] | None,
        Option(metavar="NAME", help="The series to model, or each column of a table to keep."),
    ] = None,
    kind: o.Input = o.Kind.prices,
    formula: o.Formula = None,
    selection: o.Selection = None,
    priors: o.Priors = None,
    effects: o.Effects = None,
    as_json: o.Json = False,
    report: o.Report = None,
    output: Annotated[Path | None, Option(metavar="FILE.nc", help="Save the fit.")] = None,
    root_test: o.RootTest = True,
    *,
    sampling: o.Sampling,
    reading: o.Reading,
) -> None:
    """Fit one model and summarise its posterior."""
    from ..reports.root import root_statement, with_root
    from ..terminal import inputs, outputs

    rivals = inputs.rivals_from(
        model, [formula] if formula else [], [selection] if selection else [], priors
    )
    (name, chosen), columns = next(iter(rivals.items())), column or []
    takes = inputs.kind_of_data([chosen], bool(formula))
    if len(rivals) > 1 or (takes == "series" and len(columns) > 1):
        raise InputError("fit takes one model and one series. For several, use econbayes compare.")
    inputs.require_writable(output)
    outputs.check_report(report)
    inputs.require_apart(output, file)
    table = eb.read(file, **reading)
    if takes == "series":
        data = inputs.data_for(chosen, table, columns[0] if columns else None, kind)
    elif takes == "several":
        data = inputs.several_series(table, columns, kind)
    else:
        data = inputs.table_for([chosen], table, columns)
    if effects:
        outputs.supplement("effects").check(rivals, data, effects.value)
    result = eb.fit(chosen, data, **sampling)
    try:
        printed = {
            "observations": result.observations,
            "seed": result.settings["seed"],
            "parameters": result.summary().to_dict("index"),
        }
        printed |= {key: getattr(result, key) for key in ("reliable", "doubts", "remarks")}
        root = root_statement(result, test=root_test, cores=sampling.get("cores"), progress=True)
        printed, text = with_root(printed, str(result), root)
        if effects:
            entries, more = outputs.supplement("effects").supplement(name, result, effects.value)
            printed, text = printed | entries, text + more
        outputs.print_result(printed, text, as_json)
    finally:  # Neither a closed pipe nor a failed table should cost the draws.
        if output:
            result.save(output)
    if report:
        outputs.write_report(result, report)


COMMANDS = (fit,)
