"""No command replaces an input or a file of the user's, and ~ is the home folder."""

import json
import os
import shutil
import warnings
import zipfile
from pathlib import Path

import pytest
from feed import feed, run, saved

import biblend
from biblend.cli import solve as solve_command
from biblend.covering import cover as cover_api
from biblend.result.outputs import save_result
from biblend.solving.joint import search as linear

RELEASED = Path(__file__).parents[1] / "released/0.1.0"
OUTPUTS = ["result.json", "recipes.xlsx", "report.html"]


@pytest.fixture(autouse=True)
def problem(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return saved(feed(), Path())


@pytest.fixture
def refusal(capsys, monkeypatch):
    """The message of a command that must neither start to solve nor change a file."""

    def files():
        return {file: file.read_bytes() for file in Path().rglob("*") if file.is_file() and file.suffix != ".lock"}

    def refuse(*words):
        before = files()
        with monkeypatch.context() as patch:
            for module, name in ((linear, "solve_jointly"), (cover_api, "load_kernels")):
                patch.setattr(module, name, lambda *_: pytest.fail("the work began"))
            code, out, err = run(capsys, *words)
        assert (code, out, err.count("\n"), files()) == (2, "", 1, before)
        return err

    return refuse


@pytest.mark.parametrize("command", [["solve"], ["cover", "--force"]])
@pytest.mark.parametrize("link", [None, os.symlink, os.link])
def test_the_problem_is_not_replaced(command, link, capsys, refusal, problem, tmp_path):
    run(capsys, "convert", problem, source := "feed.xlsx" if link else "recipes.xlsx")
    if link:
        link(source, "recipes.xlsx")
    os.symlink(tmp_path, "here")
    for out in (".", tmp_path, "here", f"../{tmp_path.name}", "new/.."):
        assert "recipes.xlsx: this is an input" in refusal(*command, source, "--out", out)


@pytest.mark.parametrize("name", OUTPUTS)
@pytest.mark.parametrize("kind", ["text", "workbook", "folder", "dangling link"])
def test_a_file_of_the_user_is_not_replaced(name, kind, refusal, problem):
    path = shutil.copytree(RELEASED / "cover", Path("cover")) / name
    shutil.copytree("cover", "whole")
    path.unlink()
    {
        "text": lambda: path.write_text('{"format": 1, "name": "mine", "note": "<footer>biblend</footer>"}'),
        "workbook": lambda: shutil.copy(RELEASED / "dough.xlsx", path),
        "folder": path.mkdir,
        "dangling link": lambda: path.symlink_to("elsewhere"),
    }[kind]()
    commands = [["solve", problem], ["cover", problem, "--force"], ["combine", "whole"]]
    commands = [[*words, "--out", "cover"] for words in commands] + [["combine", "cover"]]
    for words in commands + [["report", "cover"]] * (name != "result.json"):
        assert f"{path}: biblend did not write this" in refusal(*words)


def test_a_sweep_is_not_drawn_over_a_page_of_the_user(refusal):
    (shutil.copytree(RELEASED / "sweep", Path("sweep")) / "report.html").write_text("<p>mine</p>")
    assert "report.html: biblend did not write this" in refusal("report", "sweep")


@pytest.mark.parametrize("saving", [(b">12.0000<", b">16.0300<"), (b"<cp:lastModifiedBy>", b"<cp:lastModifiedBy>Ann")])
def test_a_batch_sheet_that_the_user_has_saved_is_not_replaced(saving, refusal, problem):
    with zipfile.ZipFile(RELEASED / "solved/recipes.xlsx") as ours, zipfile.ZipFile("recipes.xlsx", "w") as edited:
        for part in ours.namelist():
            edited.writestr(part, ours.read(part).replace(*saving))
    assert "may hold edits" in refusal("solve", problem, "--out", ".")


@pytest.mark.parametrize("name", ["2024-prices.arrow", "run.json", ".notes.part"])
def test_force_deletes_nothing_of_the_user_among_the_cells(name, refusal, problem):
    Path("cells").mkdir()
    Path("cells", name).write_text("mine")
    assert f"{name}: this is not part of a run" in refusal("cover", problem, "--out", ".", "--force")


def test_python_does_not_replace_a_result_of_the_user(problem):
    (mine := shutil.copytree(RELEASED / "cover", Path("run")) / "result.json").write_text("[1, 2]")
    for call in (
        lambda: save_result("run", biblend.solve(problem).to_json()),
        lambda: biblend.cover(problem, out="run", force=True),
        lambda: biblend.combine("run"),
    ):
        with pytest.raises(biblend.InputError, match="biblend did not write this"):
            call()
    assert mine.read_text() == "[1, 2]"


@pytest.mark.parametrize(
    "change", [lambda text: "", lambda text: text[:200], lambda text: json.dumps(json.loads(text), sort_keys=True)]
)
def test_an_empty_damaged_or_reformatted_result_is_replaced(change, capsys, problem):
    Path("result.json").write_text(change((RELEASED / "solved/result.json").read_text()))
    assert run(capsys, "solve", problem, "--out", ".")[::2] == (0, "")
    assert biblend.Result.load(".").best.cost == pytest.approx(1.5)


def test_a_file_that_comes_during_the_run_is_kept_and_so_is_the_answer(capsys, problem, monkeypatch):
    def deliver_late(*arguments):
        Path("recipes.xlsx").write_text("mine")
        return deliver(*arguments)

    deliver = solve_command.deliver
    monkeypatch.setattr(solve_command, "deliver", deliver_late)
    code, _, err = run(capsys, "solve", problem, "--out", ".")
    assert (code, "recipes.pending.xlsx" in err, Path("recipes.xlsx").read_text()) == (1, True, "mine")
    assert biblend.check(problem, "recipes.pending.xlsx").solution.cost == pytest.approx(1.5)


def test_saving_a_result_warns_of_the_reports_of_another(problem):
    shutil.copytree(RELEASED / "solved", "run")
    with warnings.catch_warnings(action="error"):
        save_result("run", biblend.Result.load("run").to_json())
    with pytest.warns(UserWarning, match=r"earlier run wrote recipes\.xlsx and report\.html.*biblend report run"):
        save_result("run", biblend.solve(problem).to_json())


@pytest.mark.parametrize("source", ["mine.xlsx", "mine.toml", "mine"])
def test_convert_never_replaces_its_source(source, capsys, refusal):
    run(capsys, "init", source)
    os.symlink(source, link := source.replace("mine", "link"))
    for pair in ((source, source), (source, link), (source, f"new/../{source}"), (link, Path(source).absolute())):
        assert "the problem that is being read" in refusal("convert", *pair, "--force")


def test_convert_replaces_no_table_that_its_source_links_to(capsys, refusal):
    run(capsys, "init", "shared")
    shutil.copytree("shared", "mine", ignore=shutil.ignore_patterns("materials.csv"))
    os.symlink("../shared/materials.csv", "mine/materials.csv")
    assert "materials.csv: this is the problem" in refusal("convert", "mine", "shared", "--force")


def test_a_tilde_is_the_home_folder(capsys, tmp_path, monkeypatch, problem):
    biblend.cover(problem)  # loads its kernels while the cache is still in the real home
    capsys.readouterr()
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(home := tmp_path / "home"))
    for line in (
        "init ~/example.toml",
        f"convert {problem} ~/feed.xlsx",
        "convert ~/feed.xlsx ~/tables",
        "solve ~/tables --out=~/solved",
        "report ~/solved",
        "check ~/feed.xlsx ~/solved/recipes.xlsx",
        "check ~/feed.xlsx ~/solved",
        "cover ~/tables --out ~/coarse",
        "cover ~/tables --from ~/coarse --out ~/fine",
        "combine ~/fine --out ~/combined",
    ):
        assert run(capsys, *line.split())[::2] == (0, "")
    assert biblend.cover("~/tables", start_from="~/fine", out=Path("~/finer")).folder == home / "finer"
    assert biblend.combine("~/finer").folder == biblend.CoverResult.load("~/finer").folder == home / "finer"
    assert save_result("~/saved", biblend.solve("~/tables").to_json()) == home / "saved/result.json"
    assert (home / "combined/report.html").exists() and not Path("~").exists()


@pytest.mark.parametrize("out", ["./~", "~no such user", "~$run"])
def test_other_tildes_are_plain_names(out, capsys, tmp_path, monkeypatch, problem):
    monkeypatch.setenv("HOME", str(tmp_path / "home"))
    assert run(capsys, "cover", problem, "--out", out)[0] == 0
    assert (tmp_path / out / "cells/run.json").exists() and not (tmp_path / "home").exists()
