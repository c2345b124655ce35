"""How much longer a fit takes from Python than from the command.

    PHCDSL=target/release/phcdsl python benches/python_overhead.py [--data corn.csv --state IA]

The Python that runs this must have the wheel of a release build. Each fit is a new process, and
the two sides take turns. Both choose the same rows from all the data, use the same seed, and
summarise the run. Python's process also starts the interpreter, imports pandas and reads the file.
"""

import argparse
import statistics
import sys
import tempfile
from pathlib import Path

from measure import measure, phcdsl, print_header, print_row

PROJECT = Path(__file__).resolve().parent.parent

FIT = """
import sys, time
import pandas, phcdsl
model, data, state, out = sys.argv[1:]
frame = pandas.read_csv(data)
started = time.perf_counter()
model = phcdsl.Model(model, frame, state=state, years=(1955, 2017))
summary = model.sample(seed=1, out=out, force=True).summary()
print("seconds,mean")
print(time.perf_counter() - started, summary["mean"][0], sep=",")
"""


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--model", default=PROJECT / "models" / "phc_normal.phc")
    parser.add_argument("--data", default=PROJECT / "examples" / "data" / "iowa_simulated.csv")
    parser.add_argument("--state", default="IA")
    parser.add_argument("--repeats", type=int, default=7)
    given = parser.parse_args()
    flags = [f"--data={given.data}", f"--state={given.state}", "--years=1955..2017", "--seed=1"]
    times: dict[str, list[float]] = {"command": [], "Python's calls": [], "Python's process": []}
    with tempfile.TemporaryDirectory() as out:
        for _ in range(given.repeats):
            command = phcdsl("sample", given.model, *flags, "--out", out, "--force", "--format=csv")
            python = measure(sys.executable, "-c", FIT, given.model, given.data, given.state, out)
            [result] = python.rows()
            if float(result["mean"]) != float(command.rows()[0]["mean"]):
                sys.exit("the draws differ, so the wheel and the command are not of one version")
            times["command"].append(command.seconds)
            times["Python's calls"].append(float(result["seconds"]))
            times["Python's process"].append(python.seconds)
    print_header("Timed", "Median seconds", "Least", "Most", "Median, as a share of the command's")
    for name, seconds in times.items():
        median = statistics.median(seconds)
        share = median / statistics.median(times["command"])
        print_row(name, median, min(seconds), max(seconds), share)


if __name__ == "__main__":
    main()
