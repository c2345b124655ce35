"""The R package TMB, which makes no draws: its estimates are modes, and stand in for the means."""

import json
import shutil
import tempfile
from pathlib import Path

import peer
from measure import measure


def main() -> None:
    case, _, out = peer.read_arguments()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(shutil.copytree(Path(__file__).parent / "tmb", Path(name) / "tmb"))
        (folder / "case.json").write_text(json.dumps({"data": case.data, "starts": case.starts}))
        measure("Rscript", "fit.R", folder=folder)
        found = json.loads((folder / "fit.json").read_text())
    estimates = found.pop("estimates")
    found["summary"] = {
        name: {"mean": value}
        for variable, names in case.names.items()
        for name, value in zip(names, estimates[variable], strict=True)
    }
    out.write_text(json.dumps(found))


if __name__ == "__main__":
    main()
