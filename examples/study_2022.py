#!/usr/bin/env python3
"""Tables 1 to 6 of Park, Harri and Coble (2022): rating with missing yields."""

from pathlib import Path

from study import Study, game, game_ratios, quantile, read

MODEL = "phc_normal"
BMA = ["bma-normal", "bma-mixture"]
# Other readings of the paper's outline of `hckg` and `bma-mixture`.
READINGS = ["hckg-near-ends", "bma-shared-trend"]
BASELINES = ["hckg", *BMA, *READINGS]
METHODS = ["hckg", *BMA, MODEL, *READINGS]
COVERAGES = [0.9, 0.7]
OMISSIONS = [0.0, 0.1, 0.3, 0.6]
QUANTILES = {"median": 0.5, "min": 0.0, "q1": 0.25, "q3": 0.75, "max": 1.0}

# Crop, state, first year and omissions. Colorado's yields have gaps enough of their own.
PANELS = [
    ("corn", "IA", 1955, OMISSIONS),
    ("corn", "MD", 1955, OMISSIONS),
    ("corn", "CO", 1963, [0.0]),
    ("winter_wheat", "KS", 1955, OMISSIONS),
    ("winter_wheat", "IN", 1955, OMISSIONS),
    ("winter_wheat", "CO", 1963, [0.0]),
]

# Crop, state, omission and the backtest's folder.
Case = tuple[str, str, float, Path]


def loss_ratios(study: Study, cases: list[Case], number: int, crop: str, coverage: float) -> None:
    rows = []
    for _, state, omission, folder in (case for case in cases if case[0] == crop):
        for method in METHODS:
            ratios = game_ratios(folder, method, omission, coverage)
            figures = [quantile(ratios, p) for p in QUANTILES.values()]
            rows.append([state, omission, method, len(ratios), *figures])
    title = f"Table {number}. County loss ratios of {crop} at {coverage:.0%} coverage"
    study.table(
        f"table{number}", title, ["state", "omission", "method", "counties", *QUANTILES], rows
    )


def games(study: Study, cases: list[Case]) -> None:
    between, within, others = [], [], []
    for crop, state, omission, folder in cases:
        for coverage in COVERAGES:
            case = {"rival_omission": omission, "coverage": coverage}
            for rival in BMA:
                result = game(folder, test="between", method=MODEL, rival=rival, **case)
                between.append([crop, state, omission, coverage, rival, *result])
            for rival in ["hckg", *READINGS]:
                result = game(folder, test="between", method=MODEL, rival=rival, **case)
                others.append([crop, state, omission, coverage, rival, *result])
            for method in [*BMA, MODEL] if omission > 0 else []:
                result = game(folder, test="within", method=method, **case)
                within.append([crop, state, omission, coverage, method, *result])
    start, end = ["crop", "state", "omission", "coverage"], ["wins", "losses", "p_value"]
    title = f"Table 5. Between test: years that {MODEL} won"
    study.table("table5", title, [*start, "rival", *end], between)
    title = "The between test against rivals that Table 5 lacks"
    study.table("other_rivals", title, [*start, "rival", *end], others)
    title = "Table 6. Within test: years that the full data won"
    study.table("table6", title, [*start, "method", *end], within)


def scores(study: Study, cases: list[Case]) -> None:
    rows = []
    for crop, state, omission, folder in cases:
        crps = {
            row["method"]: row["crps"] for row in read(folder / "scores.csv", omission=omission)
        }
        rows.append([crop, state, omission, *(float(crps[method]) for method in METHODS)])
    study.table(
        "crps", "Mean CRPS, which the paper lacks", ["crop", "state", "omission", *METHODS], rows
    )


def main() -> None:
    study = Study.from_command_line(__doc__, ["corn.csv", "winter_wheat.csv"])
    cases: list[Case] = []
    for crop, state, first, omissions in PANELS:
        folder = study.backtest(
            f"{crop}_{state}",
            [MODEL],
            f"--data=yields={study.data / crop}.csv",
            f"--state={state}",
            f"--years={first}..2017",
            "--test-years=1998..2017",
            f"--baselines={','.join(BASELINES)}",
            f"--omit={','.join(map(str, omissions))}",
        )
        cases += [(crop, state, omission, folder) for omission in omissions]
    tables = [(crop, coverage) for crop in ["corn", "winter_wheat"] for coverage in COVERAGES]
    for number, (crop, coverage) in enumerate(tables, start=1):
        loss_ratios(study, cases, number, crop, coverage)
    games(study, cases)
    scores(study, cases)


if __name__ == "__main__":
    main()
