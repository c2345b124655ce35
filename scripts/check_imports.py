"""Fails if two modules of one crate import each other, directly or through others.

Only siblings are compared, since a module and its children are one unit. Cargo itself refuses a
circle of crates.
"""

import graphlib
import re
import sys
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent

Module = tuple[str, ...]


def read_modules(source: Path) -> dict[Module, str]:
    """Each module's code, without its comments and tests."""
    modules = {}
    for file in source.rglob("*.rs"):
        path = file.relative_to(source).with_suffix("").parts
        if "tests" not in path:
            code = file.read_text(encoding="utf-8").split("#[cfg(test)]\nmod tests {")[0]
            modules[path[:-1] if path[-1] in ("mod", "lib") else path] = re.sub("//.*", "", code)
    return modules


def paths_used(module: Module, code: str) -> Iterator[Module]:
    for head, rest in re.findall(r"\b(crate|super(?:::super)*)::(\{[^;]*\}|[\w:]+)", code):
        base = () if head == "crate" else module[: len(module) - head.count("super")]
        for item in re.sub(r"::\{[^}]*\}", "", rest).strip("{}").split(","):
            yield base + tuple(re.findall(r"\w+", item))


def home(path: Module, modules: dict[Module, str]) -> Module:
    """The module that defines an item, seen through its parent's re-exports."""
    depth = max(depth for depth in range(len(path) + 1) if path[:depth] in modules)
    parent = path[:depth]
    for child, items in re.findall(r"\buse (?:self::|crate::)?(\w+)::([^;]*);", modules[parent]):
        is_named = depth < len(path) and path[depth] in re.findall(r"\w+", items)
        if is_named and (*parent, child) in modules:
            return (*parent, child)
    return parent


def find_circle(source: Path) -> list[Module]:
    modules = read_modules(source)
    imports: dict[Module, set[Module]] = defaultdict(set)
    for module, code in modules.items():
        for path in paths_used(module, code):
            other = home(path, modules)
            pairs = enumerate(zip(module, other, strict=False), start=1)
            if depth := next((depth for depth, (own, its) in pairs if own != its), None):
                imports[module[:depth]].add(other[:depth])
    try:
        graphlib.TopologicalSorter(imports).prepare()
    except graphlib.CycleError as error:
        return list(reversed(error.args[1]))
    return []


def main() -> int:
    status = 0
    for source in [*sorted(ROOT.glob("crates/*/src")), ROOT / "src"]:
        if circle := find_circle(source):
            print(f"{source.relative_to(ROOT)}:", " uses ".join("::".join(one) for one in circle))
            status = 1
    return status


if __name__ == "__main__":
    sys.exit(main())
