"""Loading large problems in each form, and refusing oversized workbooks, in fresh processes."""

from __future__ import annotations

import json
import random
import statistics
import tempfile
import zipfile
from argparse import Namespace
from pathlib import Path
from typing import Any

import tomli_w

import biblend
from benchmarks.markdown import table
from benchmarks.timing import run_python, write_bytecode
from biblend.base.limits import MATERIALS
from biblend.formats.sheets.csv_files import write_csv
from biblend.formats.sheets.save_workbook import write_ods, write_xlsx
from biblend.formats.sheets.writer import to_grids

REQUIREMENTS_PER_PRODUCT = 10
FORMS = (".xlsx", ".ods", "", ".toml")
TIMER = """
import json, sys, time
import numpy
began = time.perf_counter()
from biblend import InputError, load
try:
    loaded = bool(load(sys.argv[1]))
except InputError:
    loaded = False
print(json.dumps([loaded, time.perf_counter() - began]))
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


def seconds_to_load(path: Path, repeats: int, accepted: bool = True) -> float:
    runs = [json.loads(run_python("-c", TIMER, path)) for _ in range(repeats)]
    if any(loaded != accepted for loaded, _ in runs):
        raise biblend.RunError(f"{path.name} was {'refused' if accepted else 'accepted'}")
    return statistics.median(seconds for _, seconds in runs)


def loading(args: Namespace) -> str:
    write_bytecode()
    rows = []
    with tempfile.TemporaryDirectory() as scratch:
        # The last size has ten times the cells of the one before, in every sheet.
        for size in [(20, 10, 5), (200, 50, 50), (500, 200, 500)][: 1 if args.small else None]:
            spec = linear_spec(*size)
            files = [write(spec, Path(scratch, f"{size[0]}{suffix}")) for suffix in FORMS]
            rows.append([" x ".join(map(str, size)), *(seconds_to_load(file, args.repeats) for file in files)])
        oversized = {
            f"{MATERIALS + 1:,} x 10 x 1, refused": write(
                linear_spec(MATERIALS + 1, 10, 1), Path(scratch, "long.xlsx")
            ),
            "unpacks to 200 MB, refused": inflated(Path(scratch, "inflated.xlsx"), 200),
        }
        for label, file in oversized.items():
            rows.append([label, seconds_to_load(file, args.repeats, accepted=False), *[""] * (len(FORMS) - 1)])
    return table(["materials x properties x products", ".xlsx", ".ods", "CSV", "TOML"], rows)
