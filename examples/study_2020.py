#!/usr/bin/env python3
"""Tables 3 to 5 of Park, Brorsen and Harri (2020): physical against climate space."""

from statistics import stdev

from study import Study, complete_counties, game, game_ratios, quantile, read

# Physical and climate space. The paper's tables are of the AR form.
PAIRS = [("kriging_ar", "climate_ar"), ("kriging_gp", "climate_gp")]
MODELS = [model for pair in PAIRS for model in pair]
COVERAGES = [0.7, 0.9]

# State, FIPS prefix, years of data, and test years.
PANELS = [
    ("IA", "19", (1955, 2014), "2000..2014"),
    ("NE", "31", (1955, 2014), "2000..2014"),
    ("CO", "08", (1963, 2009), "1994..2008"),
]


def main() -> None:
    study = Study.from_command_line(__doc__, ["corn.csv", "climate.csv"])
    ratios = []
    tests: dict[str, list[list[object]]] = {"between": [], "county": []}
    for state, prefix, (first, last), test_years in PANELS:
        # As in the paper, counties with a missing yield are left out.
        yields = study.out / f"corn_{state}.csv"
        complete_counties(study.data / "corn.csv", [prefix], first, last, yields)
        folder = study.backtest(
            state,
            MODELS,
            f"--data=yields={yields}",
            f"--data=climate={study.data / 'climate.csv'}",
            f"--test-years={test_years}",
        )
        for model in MODELS:
            own = game_ratios(folder, model, 0.0, 0.9)
            [scores] = read(folder / "scores.csv", method=model)
            spread = [quantile(own, 0.5), stdev(own), quantile(own, 0.25), quantile(own, 0.75)]
            ratios.append([state, model, len(own), *spread, float(scores["crps"])])
        for test, rows in tests.items():
            for physical, climate in PAIRS:
                for coverage in COVERAGES:
                    result = game(
                        folder, test=test, method=climate, rival=physical, coverage=coverage
                    )
                    rows.append([state, climate, coverage, *result])
    header = ["state", "model", "counties", "median", "sd", "q1", "q3", "crps"]
    study.table(
        "table3", "Table 3. County loss ratios at 90% coverage, and the CRPS", header, ratios
    )
    header = ["state", "model", "coverage", "wins", "losses", "p_value"]
    study.table("table4", "Table 4. Test I: years that climate space won", header, tests["between"])
    study.table(
        "table5", "Table 5. Test II: counties that climate space won", header, tests["county"]
    )


if __name__ == "__main__":
    main()
