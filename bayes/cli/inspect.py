"""``econbayes inspect``."""

from . import options as o


@o.reads_file
def inspect(file: o.File, as_json: o.Json = False, *, reading: o.Reading) -> None:
    """Show what is read from a file: its rows, columns and dates."""
    import pandas as pd

    from ...models.series import label
    from ..reading.table import read
    from .outputs import print_json

    table = read(file, **reading)
    dated = isinstance(table.index, pd.DatetimeIndex) and len(table) > 0
    dates = {"first": label(table.index[0]), "last": label(table.index[-1])} if dated else None
    if as_json:
        print_json({"rows": len(table), "columns": list(table.columns), "dates": dates})
        return
    print(f"{len(table):,} rows" + (f", {dates['first']} to {dates['last']}" if dates else ""))
    print(pd.DataFrame({"type": table.dtypes, "missing": table.isna().sum()}).to_string())


COMMANDS = (inspect,)
