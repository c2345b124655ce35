from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import phcdsl


def fitted(means, data, **options):
    return phcdsl.Model(means, data, **options).sample(seed=3)


def with_county(convert):
    return lambda frame: frame.assign(county=convert(frame.county))


LAYOUTS = {
    "integer": lambda frame: frame,
    "float": with_county(lambda codes: codes.astype(float)),
    "float32": with_county(lambda codes: codes.astype("float32")),
    "nullable": with_county(lambda codes: codes.astype("Int64")),
    "category": with_county(lambda codes: pd.Categorical(codes, [1005, 1003, 1001, 1007])),
    "text": with_county(lambda codes: codes.map("{:05}".format)),
    "decimal": with_county(lambda codes: codes.map(Decimal)),
    "index": lambda frame: frame.set_index(["county", "year"]),
    "wide": lambda frame: frame.pivot(index="county", columns="year", values="yield"),
    "shuffled": lambda frame: frame.sample(frac=1, random_state=1),
    "polars": pl.from_pandas,
    "polars category": lambda frame: (
        pl.from_pandas(frame).with_columns(pl.col("county").cast(str).cast(pl.Categorical)).lazy()
    ),
    "arrow": pa.table,
    "arrow dictionary": lambda frame: pa.table(frame.astype({"county": "category"})),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_frame_means_what_its_file_does(layout, means, yields, yields_file):
    expected = fitted(means, yields_file).draws()
    assert list(expected) == ["mu[01001]", "mu[01003]", "mu[01005]"]
    assert fitted(means, LAYOUTS[layout](yields)).draws().equals(expected)


@pytest.mark.parametrize("missing", [np.nan, None, pd.NA, -99])
def test_missing_values(missing, means, yields):
    cells = [missing, *yields["yield"][1:]]
    data = yields.assign(**{"yield": pd.Series(cells, dtype=object)})
    marks = {"yield": -99} if missing is not pd.NA and missing == -99 else None
    read = fitted(means, data, missing=marks).data()["yields"]["yield"]
    np.testing.assert_array_equal(read, [np.nan, *cells[1:]])


def test_text_stays_text(means, yields):
    keys = {1001: "007", 1003: "=1+1", 1005: 'San José, "el viejo"'}
    forecast = fitted(means, yields.assign(county=yields.county.map(keys))).predict()
    assert set(forecast.county) == set(keys.values())


@pytest.mark.parametrize("convert", [pd.DataFrame, pl.from_pandas, pa.table])
def test_long_codes_keep_their_digits(convert, means, yields):
    forecast = fitted(means, convert(yields.assign(county=yields.county + 2**60))).predict()
    assert list(forecast.county) == [str(2**60 + code) for code in (1001, 1003, 1005)]


def test_rows_are_chosen(means, yields):
    both = pd.concat([yields, yields.assign(county=yields.county + 18000)])
    both = pd.concat([both.assign(crop="corn"), both.assign(crop="oats")])
    both = both.rename(columns={"yield": "bushels"})
    options = {"where": {"crop": "oats"}, "column": {"yield": "bushels"}}
    read = fitted(means, both, state="IA", years=range(2001, 2011), **options).data()["yields"]
    assert set(read.county) == {"19001", "19003", "19005"}
    assert list(read.year) == [*range(2001, 2011)] * 3


def test_screening_names_the_row(means, yields):
    yields.loc[40, "yield"] *= 10
    with pytest.warns(phcdsl.PhcdslWarning, match="<data frame yields>: row 40: ") as caught:
        phcdsl.Model(means, {"yields": yields})
    assert caught[0].filename == __file__
    with pytest.warns(phcdsl.PhcdslWarning, match=r"\.iloc>: row 35: "):
        phcdsl.Model(means, yields[5:])


def test_an_error_names_the_row(means, yields):
    yields.loc[7, "yield"] = np.inf
    with pytest.raises(phcdsl.DataError, match="row 7") as caught:
        phcdsl.Model(means, yields)
    assert (caught.value.row, caught.value.line) == (7, None)
