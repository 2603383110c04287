import pandas as pd
import pytest
from support.data import REFERENCE
from support.packaged import TABLES


def test_the_packages_carry_the_reference_tables():
    if not (REFERENCE / "data").exists():
        pytest.skip("there is no reference folder to compare with; set ECONBAYES_REFERENCE")
    for name, make in TABLES.items():
        ours, theirs = make(), pd.read_csv(REFERENCE / "data" / f"{name}.csv")
        pd.testing.assert_frame_equal(
            ours,
            theirs[ours.columns],
            check_dtype=False,
            check_column_type=False,
            atol=1e-4,
            obj=name,
        )
