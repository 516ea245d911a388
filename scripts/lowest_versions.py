"""Runs the main jobs on the lowest versions that pyproject.toml allows, in a throwaway environment.

    python scripts/lowest_versions.py

Use the oldest Python that biblend supports: a newer one has no wheels of these versions.
"""

import json
import math
import os
import re
import subprocess
import sys
import tempfile
import tomllib
from pathlib import Path

from environment import ROOT, create, program

CONFIGS = ROOT / "configs"
LINEAR, CURVED, TWO_PRODUCTS = (CONFIGS / f"{name}.toml" for name in ("three-materials", "gasoline", "two-products"))
COSTS = {LINEAR: 144, CURVED: 51665, CONFIGS / "alloy.toml": 2149.247891}
ESCAPED_NAME = "corn_x000D_"  # a workbook stores it with an escape, as it does a line break in a cell


def lowest(requirements):
    """Each requirement pinned to its lower bound, which it must have."""
    for requirement in requirements:
        if not (parts := re.fullmatch(r"([\w.-]+)>=([\d.]+)(,.*)?", requirement.replace(" ", ""))):
            sys.exit(f'pyproject.toml: "{requirement}" is not of the form name>=version')
        yield f"{parts[1]}=={parts[2]}"


def expect(what, found, wanted):
    if not (math.isclose(found, wanted, rel_tol=2e-4) if isinstance(found, float) else found == wanted):
        sys.exit(f"failed: {what} is {found!r}, not {wanted!r}")


class Jobs:
    """Runs the `biblend` command in a folder, and ends this script at the first fault."""

    def __init__(self, python, folder):
        self.python, self.folder = python, folder

    def run(self, *words, code=0):
        print("biblend", *(getattr(word, "name", word) for word in words), flush=True)
        done = subprocess.run(
            [self.python, "-m", "biblend", *words],
            cwd=self.folder,
            env=os.environ | {"PYTHONPATH": str(ROOT)},
            capture_output=True,
            text=True,
        )
        if done.returncode != code or "Traceback" in done.stderr:
            sys.exit(f"{done.stdout}{done.stderr}failed: exit code {done.returncode}")
        sys.stderr.write(done.stderr)
        return done.stdout

    def answer(self, *words, code=0):
        printed = self.run(*words, "--json", code=code)
        try:
            return json.loads(printed)
        except ValueError:
            sys.exit(f"{printed[:2000]}\nfailed: this is not JSON")

    def least_cost(self, *words):
        result = self.answer(*words)
        expect("the status", result["status"], "optimal")
        return result["front"][-1]["cost"]

    def generated(self, name):
        file, command = self.folder / f"{name}.toml", [self.python, ROOT / "scripts" / "benchmarks", "problem", name]
        file.write_bytes(subprocess.check_output(command, env=os.environ | {"PYTHONPATH": str(ROOT)}))
        return file


def solve(jobs):
    for problem, cost in COSTS.items():
        expect("the cost", jobs.least_cost("solve", problem), cost)
    for name in ("linear-n20-k3-s1", "mill-n20-k4-s1", "curved_dosed-n16-k2-s1"):  # on HiGHS, and on the kernels
        jobs.least_cost("solve", jobs.generated(name))
    (jobs.folder / "rich.toml").write_text(LINEAR.read_text().replace("min = 20", "min = 60"))
    expect("the status", jobs.answer("solve", "rich.toml", code=3)["status"], "infeasible")
    expect("the cost", jobs.least_cost("solve", TWO_PRODUCTS, "--workers", "2"), jobs.least_cost("solve", TWO_PRODUCTS))


def workbooks(jobs):
    awkward = LINEAR.read_text().replace("corn", ESCAPED_NAME).replace("cost = 1.2", f"cost = {0.1 + 0.2}")  # 17 digits
    (jobs.folder / "names.toml").write_text(awkward)
    jobs.run("convert", "names.toml", "names.xlsx")
    jobs.run("convert", "names.xlsx", "back.toml")
    before, after = (jobs.answer("solve", name)["problem"] for name in ("names.toml", "back.toml"))
    expect("the problem after a round trip", after, before)
    jobs.run("init", "biscuits.xlsx")
    jobs.least_cost("solve", "biscuits.xlsx", "--out", "run", "--step", "0.1", "--batch", "100")
    jobs.answer("check", "biscuits.xlsx", "run/recipes.xlsx")


def cover_and_sweep(jobs):
    covered = jobs.answer("cover", TWO_PRODUCTS, "--accuracy", "0.05", "--out", "cover", "--workers", "2")
    expect("cover.complete", covered["cover"]["complete"], True)
    expect("cover.complete", jobs.answer("combine", "cover")["cover"]["complete"], True)
    swept = jobs.answer("sweep", CONFIGS / "sweeps" / "prices.toml", "--out", "prices", "--workers", "2")
    expect("the statuses", swept["statuses"], {"optimal": 54})


def reports(jobs):
    for name in ("run", "cover", "prices"):
        page = jobs.folder / name / "report.html"
        page.unlink(missing_ok=True)
        jobs.run("report", name)
        expect(f"that {name} has a page", page.is_file(), True)


def main():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    pins = list(lowest(project["dependencies"]))
    print("Installing", *pins, flush=True)
    with tempfile.TemporaryDirectory(prefix="biblend-lowest-") as scratch:
        environment = Path(scratch) / "environment"
        create(environment, "--only-binary", ":all:", *pins)
        jobs = Jobs(program(environment, "python"), Path(scratch))
        for job in (solve, workbooks, cover_and_sweep, reports):
            job(jobs)
    print("The main jobs pass on the lowest versions.")


if __name__ == "__main__":
    main()
