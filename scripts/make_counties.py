"""Write the built-in county table and outlines from the npm package us-atlas 3.0.1.

npm pack us-atlas@3.0.1
python3 scripts/make_counties.py us-atlas-3.0.1.tgz
"""

import argparse
import json
import tarfile
from itertools import pairwise
from pathlib import Path
from typing import Any

Point = tuple[int, int]
Ring = list[Point]

ASSETS = Path(__file__).resolve().parent.parent / "crates/table/assets"
# Outlines are stored in thousandths of a degree, about 100 metres.
OUTLINE_STEPS_PER_DEGREE = 1000


def read_member(package: Path, name: str) -> str:
    with tarfile.open(package) as archive:
        member = archive.extractfile(f"package/{name}")
        if member is None:
            raise SystemExit(f"{package} has no {name}")
        return member.read().decode()


class Atlas:
    """A TopoJSON topology: borders are shared arcs of steps on an integer grid."""

    def __init__(self, topology: dict[str, Any]) -> None:
        self.scale: list[float] = topology["transform"]["scale"]
        self.origin: list[float] = topology["transform"]["translate"]
        self.arcs: list[Ring] = []
        for steps in topology["arcs"]:
            x = y = 0
            self.arcs.append([(x := x + dx, y := y + dy) for dx, dy in steps])

    def rings(self, geometry: dict[str, Any]) -> list[list[tuple[float, float]]]:
        """Closed rings in degrees. A hole winds the other way from an outer ring."""
        is_single = geometry["type"] == "Polygon"
        polygons = [geometry["arcs"]] if is_single else geometry["arcs"]
        return [
            [self.degrees(point) for point in self.ring(arcs)]
            for polygon in polygons
            for arcs in polygon
        ]

    def ring(self, arcs: list[int]) -> Ring:
        points: Ring = []
        for index in arcs:
            arc = self.arcs[index] if index >= 0 else self.arcs[~index][::-1]
            points += arc[1:] if points else arc
        return points

    def degrees(self, point: Point) -> tuple[float, float]:
        lon = point[0] * self.scale[0] + self.origin[0]
        lat = point[1] * self.scale[1] + self.origin[1]
        # The Aleutians cross the date line: keep each county in one piece.
        return (lon - 360 if lon > 170 else lon, lat)


def centroid(rings: list[list[tuple[float, float]]]) -> tuple[float, float]:
    """The centre of area, by the shoelace formula."""
    x0, y0 = rings[0][0]
    area = x_moment = y_moment = 0.0
    for ring in rings:
        local = [(x - x0, y - y0) for x, y in ring]
        for (ax, ay), (bx, by) in pairwise(local):
            cross = ax * by - bx * ay
            area += cross
            x_moment += (ax + bx) * cross
            y_moment += (ay + by) * cross
    if abs(area) < 1e-12:
        # The smallest cities collapse to a line on the atlas's grid.
        points = sorted(set(rings[0]))
        return (
            sum(x for x, _ in points) / len(points),
            sum(y for _, y in points) / len(points),
        )
    return x0 + x_moment / (3 * area), y0 + y_moment / (3 * area)


def encode(ring: list[tuple[float, float]]) -> str:
    """The first point, then the step to each next one."""
    steps: list[int] = []
    x = y = 0
    for lon, lat in ring[:-1]:
        next_x = round(lon * OUTLINE_STEPS_PER_DEGREE)
        next_y = round(lat * OUTLINE_STEPS_PER_DEGREE)
        steps += [next_x - x, next_y - y]
        x, y = next_x, next_y
    return " ".join(map(str, steps))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("package", type=Path, help="us-atlas-3.0.1.tgz")
    package = parser.parse_args().package
    topology = json.loads(read_member(package, "counties-10m.json"))
    atlas = Atlas(topology)
    objects = topology["objects"]
    states = {s["id"]: s["properties"]["name"] for s in objects["states"]["geometries"]}
    table = ["county,state,name,lon,lat"]
    outlines = []
    for county in sorted(objects["counties"]["geometries"], key=lambda c: c["id"]):
        fips, name = county["id"], county["properties"]["name"]
        rings = atlas.rings(county)
        lon, lat = centroid(rings)
        table.append(f"{fips},{states[fips[:2]]},{name},{lon:.4f},{lat:.4f}")
        outlines.append(",".join([fips, *map(encode, rings)]))
    for name, text in [
        ("us_counties.csv", "\n".join(table) + "\n"),
        ("us_county_outlines.txt", "\n".join(outlines) + "\n"),
        ("LICENSE-us-atlas", read_member(package, "LICENSE")),
    ]:
        (ASSETS / name).write_bytes(text.encode())


if __name__ == "__main__":
    main()
