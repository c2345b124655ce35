#!/usr/bin/env python3
"""Table 1 of Niyibizi, Brorsen and Park (2018): forecast errors in Iowa and Illinois."""

from math import sqrt
from statistics import fmean

from study import Row, Study, complete_counties, read

YEARS = range(2009, 2016)
TEST_YEARS = f"--test-years={YEARS[0]}..{YEARS[-1]}"


def rmse(forecasts: list[Row], years: range) -> float:
    rows = (row for row in forecasts if int(row["year"]) in years)
    return sqrt(fmean((float(row["expected_yield"]) - float(row["actual"])) ** 2 for row in rows))


def main() -> None:
    study = Study.from_command_line(__doc__, ["corn.csv"])
    corn, complete = study.data / "corn.csv", study.out / "corn_complete.csv"
    # As in the paper, the model has every county, and BMA those without a missing yield.
    count = complete_counties(corn, ["17", "19"], 1984, 2015, complete)
    panel = [f"--data=yields={corn}", "--state=IA,IL", "--years=1984..2015"]
    folders = {
        "bma-mixture": study.backtest(
            "bma", [], f"--data=yields={complete}", "--baselines=bma-mixture", TEST_YEARS
        ),
        "variance_trend": study.backtest("kriging", ["variance_trend"], *panel, TEST_YEARS),
    }
    bma, model = (read(folder / "forecasts.csv", coverage=0.9) for folder in folders.values())
    counties = {row["county"] for row in bma}
    columns = [bma, model, [row for row in model if row["county"] in counties]]
    periods = {str(year): range(year, year + 1) for year in YEARS} | {"all": YEARS}
    rows = [[name, *(rmse(one, years) for one in columns)] for name, years in periods.items()]
    title = f"Table 1. RMSE; the last column is on BMA's {count} counties"
    study.table("table1", title, ["year", *folders, "variance_trend_complete"], rows)

    header = ["crps", "pit_statistic", "pit_p_value", "pit_p_value_by_year"]
    scores = [row for folder in folders.values() for row in read(folder / "scores.csv")]
    rows = [[row["method"], *(float(row[name]) for name in header)] for row in scores]
    study.table("pit", "The CRPS, and the test that PITs are uniform", ["method", *header], rows)


if __name__ == "__main__":
    main()
