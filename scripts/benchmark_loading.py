"""Times the loading of large workbooks beside the imports, and the refusal of oversized ones. Prints Markdown.

Each figure is the median over fresh processes. "Imports" is biblend with numpy and the form's reader; "solver" is
highspy, which a run on these problems imports next.
"""

from __future__ import annotations

import argparse
import json
import random
import statistics
import subprocess
import sys
import tempfile
import zipfile
from pathlib import Path
from typing import Any

import tomli_w

from biblend.formats.sheets.csv_files import write_csv
from biblend.formats.sheets.save_workbook import write_ods, write_xlsx
from biblend.formats.sheets.writer import to_grids

REQUIREMENTS_PER_PRODUCT = 10
READERS = {".xlsx": "sheets.xlsx", ".ods": "sheets.ods", "": "sheets.csv_files", ".toml": "toml_file"}
TIMER = """
import importlib, json, sys, time
started = time.perf_counter()
import biblend.solving.solve, biblend.formats.sheets.reader
importlib.import_module("biblend.problem." + sys.argv[2])
imported = time.perf_counter()
try:
    outcome = "loaded" if biblend.load(sys.argv[1]) else ""
except biblend.InputError:
    outcome = "refused"
loaded = time.perf_counter()
import biblend.solving.linear.search
print(json.dumps([outcome, loaded - imported, imported - started, time.perf_counter() - loaded]))
"""


def linear_spec(materials: int, properties: int, products: int) -> dict[str, Any]:
    rng = random.Random(0)
    names, traits = [f"material {i}" for i in range(materials)], [f"trait {i}" for i in range(properties)]
    return {
        "materials": {name: {"cost": round(rng.uniform(1, 9), 2), "available": 5000} for name in names},
        "properties": {trait: {"terms": {name: round(rng.uniform(1, 50), 2) for name in names}} for trait in traits},
        "products": {
            f"product {j}": {
                "demand": 100,
                "requirements": {
                    trait: {"min": 15, "max": 35} for trait in rng.sample(traits, REQUIREMENTS_PER_PRODUCT)
                },
            }
            for j in range(products)
        },
    }


def write(spec: dict[str, Any], path: Path) -> Path:
    if path.suffix == ".toml":
        path.write_text(tomli_w.dumps(spec))
    else:
        {".xlsx": write_xlsx, ".ods": write_ods, "": write_csv}[path.suffix](path, to_grids(spec))
    return path


def inflated(path: Path, megabytes: int) -> Path:
    write(linear_spec(10, 10, 1), path)
    with (
        zipfile.ZipFile(path, "a", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
        archive.open("xl/worksheets/sheet99.xml", "w", force_zip64=True) as part,
    ):
        for _ in range(megabytes):
            part.write(b" " * 2**20)
    return path


def report(label: str, path: Path, repeats: int) -> None:
    command = [sys.executable, "-c", TIMER, str(path), READERS[path.suffix]]
    outcomes, *seconds = zip(*(json.loads(subprocess.check_output(command)) for _ in range(repeats)), strict=True)
    figures = " | ".join(f"{statistics.median(column):.3f}" for column in seconds)
    print(f"| {label} | {path.suffix or 'CSV'} | {outcomes[0]} | {figures} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=5)
    parser.add_argument("--small", action="store_true", help="only the first size, to try the script")
    args = parser.parse_args()
    print("| materials x properties x products | form | outcome | load, s | imports, s | solver, s |")
    print("|---|---|---|--:|--:|--:|")
    with tempfile.TemporaryDirectory() as scratch:
        # The second size has ten times the cells of the first, in every sheet.
        for size in [(200, 50, 50)] if args.small else [(200, 50, 50), (500, 200, 500)]:
            spec = linear_spec(*size)
            for suffix in READERS:
                report(" x ".join(map(str, size)), write(spec, Path(scratch, f"{size[0]}{suffix}")), args.repeats)
        for count in (2000, 2001):  # at the limit, and past it
            report(f"{count} x 50 x 50", write(linear_spec(count, 50, 50), Path(scratch, "long.xlsx")), args.repeats)
        megabytes = 200 if args.small else 2048
        report(f"unpacks to {megabytes} MB", inflated(Path(scratch, "inflated.xlsx"), megabytes), args.repeats)


if __name__ == "__main__":
    main()
