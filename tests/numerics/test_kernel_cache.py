"""The kernel cache under mishaps, with a tiny kernel."""

import errno
import importlib.util
import os
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import numba
import numpy as np
import pytest

from biblend.numerics import cache
from biblend.numerics.jit import announcing

TINY = """
from biblend.numerics.jit import inner, kernel

@inner
def twice(x):
    return 2 * x

@kernel
def answer(x):
    return twice(x) + 2
"""


@pytest.fixture
def home(tmp_path, monkeypatch):
    """The first place for the cache; the second is under `temp`, beside it."""
    (tmp_path / "temp").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "temp"))
    monkeypatch.setattr(cache, "unstored", set())
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "home"))
    (tmp_path / "source").mkdir()
    (tmp_path / "source" / "tiny.py").write_text(TINY)
    return tmp_path / "home"


def compiles(home, number=20, meanwhile=None):
    """Whether a newly imported kernel has to be compiled. Either way it must give the right answer."""
    spec = importlib.util.spec_from_file_location("tiny", home.parent / "source" / "tiny.py")
    module, announced = importlib.util.module_from_spec(spec), []
    with pytest.MonkeyPatch.context() as patch, announcing(lambda: announced.append(meanwhile and meanwhile())):
        patch.setitem(sys.modules, "tiny", module)
        spec.loader.exec_module(module)
        assert module.answer(number) == 2 * number + 2
    return bool(announced)


def in_a_process(home, script, **settings):
    environment = os.environ | {"PYTHONPATH": os.pathsep.join([str(home.parent / "source"), *sys.path])} | settings
    return subprocess.Popen([sys.executable, "-c", script], env=environment, stdout=subprocess.PIPE, text=True)


def flipped(content):
    at = len(content) // 4
    return content[:at] + bytes([content[at] ^ 1]) + content[at + 1 :]


@pytest.mark.parametrize(
    "damage", [lambda _: b"", lambda whole: whole[:-1], lambda whole: whole[:30], lambda w: bytes(len(w)), flipped]
)
def test_a_damaged_file_costs_one_compile(home, damage):
    assert compiles(home)
    [file] = home.rglob("*.*")
    file.write_bytes(damage(file.read_bytes()))
    assert [compiles(home), compiles(home)] == [True, False]


def test_code_under_the_name_of_other_code_is_not_run(home):
    assert compiles(home, 20) and compiles(home, 0.25)
    shutil.copy(*home.rglob("*.nbc"))
    assert sorted([compiles(home, 20), compiles(home, 0.25)]) == [False, True]


def test_a_folder_removed_during_the_compile_is_made_again(home):
    assert compiles(home, 0.5)
    assert compiles(home, meanwhile=lambda: shutil.rmtree(home))
    assert not compiles(home)


def fill_the_disk(monkeypatch, under):
    write = Path.write_bytes

    def write_a_part(file, content):
        if file.is_relative_to(under):
            write(file, content[:100])
            raise OSError(errno.ENOSPC, "No space left on device")
        write(file, content)

    monkeypatch.setattr(Path, "write_bytes", write_a_part)


def test_a_full_disk_costs_a_compile_and_one_warning(home, monkeypatch):
    assert compiles(home)
    fill_the_disk(monkeypatch, home.parent)
    with pytest.warns(UserWarning, match="No space left on device.*NUMBA_CACHE_DIR") as warned:
        assert compiles(home, 0.5) and compiles(home, 0.5)
    assert len(warned) == 1 and not list(home.parent.rglob("*.tmp"))
    assert not compiles(home)


@pytest.mark.skipif(not hasattr(os, "getuid"), reason="the temporary folder is used only where files have owners")
def test_a_full_home_sends_kernels_to_the_temporary_folder(home, monkeypatch):
    fill_the_disk(monkeypatch, home)
    assert [compiles(home), compiles(home)] == [True, False]


@pytest.mark.skipif(not hasattr(os, "getuid") or os.getuid() != 0, reason="only root can give a file away")
def test_another_users_file_is_not_run(home):
    assert compiles(home)
    os.chown(next(home.rglob("*.nbc")), 54321, -1)
    assert [compiles(home), compiles(home)] == [True, False]


def test_two_kinds_of_processor_never_share_a_file(home):
    """Each is compiled for in a cache of its own, as if at the same moment, and the files are then put together."""
    script = "import tiny; print(tiny.answer(20), len(tiny.answer.stats.cache_misses))"
    other = in_a_process(home, script, NUMBA_CPU_NAME="generic", NUMBA_CACHE_DIR=str(home.parent / "other"))
    assert compiles(home)
    assert other.communicate()[0] == "42 1\n"
    shutil.copytree(home.parent / "other", home, dirs_exist_ok=True)
    assert len(list(home.rglob("*.nbc"))) == 2 and not compiles(home)
    assert in_a_process(home, script, NUMBA_CPU_NAME="generic").communicate()[0] == "42 0\n"


@pytest.mark.parametrize(
    ("setting", "value", "matters"),
    [("BOUNDSCHECK", 1, True), ("LOOP_VECTORIZE", 0, True), ("ADDED_LATER", 1, True), ("NUMBA_NUM_THREADS", 77, False)],
)
def test_settings_that_change_the_code_get_their_own_file(home, monkeypatch, setting, value, matters):
    assert compiles(home)
    with monkeypatch.context() as patch:
        patch.setattr(numba.config, setting, value, raising=False)
        assert compiles(home) == matters
    assert not compiles(home)


KERNEL_FOLDERS = {"numerics", "solving/kernels", "solving/kernels/master", "solving/joint/kernels", "covering/kernels"}


@pytest.mark.parametrize(
    ("edited", "stale"),
    [
        ("solving/kernels/pricing/rows.py", {"solving/kernels", "solving/kernels/master"}),
        ("covering/kernels/branch.py", {"covering/kernels"}),
        ("numerics/lanes.py", KERNEL_FOLDERS),
        ("numerics/lp/pivot.py", KERNEL_FOLDERS),
        ("base/limits.py", KERNEL_FOLDERS),
        ("solving/solve.py", set()),
    ],
)
def test_an_edit_compiles_again_what_may_call_it(home, tmp_path_factory, monkeypatch, edited, stale):
    def folders(text):
        package = tmp_path_factory.mktemp("package")
        monkeypatch.setattr(cache, "SHARED_SOURCES", (package / "numerics", package / "base/limits.py"))
        for name in (*KERNEL_FOLDERS, "base", os.path.dirname(edited)):
            (package / name).mkdir(parents=True, exist_ok=True)
        (package / "base/limits.py").touch()
        (package / edited).write_text(text)
        return {name: cache.cache_folder(package / name) for name in KERNEL_FOLDERS}

    before, after = folders("LIMIT = 1"), folders("LIMIT = 2")
    assert {name for name in before if before[name] != after[name]} == stale


@pytest.mark.parametrize("folder", ["numerics", "solving/kernels", "covering/kernels"])
def test_no_kernel_imports_from_a_folder_that_its_key_leaves_out(folder):
    never_compiled = ("base.aliases", "base.garbage")
    covered = (folder.replace("/", "."), "numerics", "base.limits", *never_compiled)
    texts = [file.read_text(encoding="utf-8") for file in (cache.SHARED_SOURCES[0].parent / folder).rglob("*.py")]
    imported = set(re.findall(r"(?:from|import) biblend\.([\w.]+)", "".join(texts)))
    assert imported and [name for name in imported if not name.startswith(covered)] == []


@pytest.mark.parametrize(
    ("system", "settings", "expected"),
    [
        ("win32", {"LOCALAPPDATA": "local"}, "local/biblend"),
        ("win32", {}, "me/AppData/Local/biblend"),
        ("darwin", {}, "me/Library/Caches/biblend"),
        ("linux", {}, "me/.cache/biblend"),
        ("linux", {"XDG_CACHE_HOME": "xdg"}, "xdg/biblend"),
        ("win32", {"LOCALAPPDATA": "local", "NUMBA_CACHE_DIR": "chosen"}, "chosen/biblend"),
    ],
)
def test_the_caches_place_on_each_system(home, monkeypatch, system, settings, expected):
    for name in ("NUMBA_CACHE_DIR", "XDG_CACHE_HOME", "LOCALAPPDATA"):
        monkeypatch.delenv(name, raising=False)
    for name, folder in ({"HOME": "me", "USERPROFILE": "me"} | settings).items():
        monkeypatch.setenv(name, str(home / folder))
    with monkeypatch.context() as patch:
        patch.setattr(sys, "platform", system)
        assert next(cache.cache_roots()) == home / expected


def test_the_cache_works_where_there_are_no_user_ids(home, monkeypatch):
    monkeypatch.delattr(os, "getuid", raising=False)
    assert [compiles(home), compiles(home), compiles(home, np.float32(1))] == [True, False, True]
    assert list(cache.cache_roots()) == [home / "biblend"]


def test_kernels_are_compiled_in_the_usual_way_if_numbas_internals_move(home):
    script = """
import numba.core.codegen as codegen
moved = codegen.JITCodeLibrary
del codegen.JITCodeLibrary
import tiny, biblend.numerics.linking as linking
codegen.JITCodeLibrary = moved
print(tiny.answer(20), linking.PIPELINE)
"""
    assert in_a_process(home, script).communicate()[0] == "42 {}\n"


def test_kernels_are_linked_whole_on_this_numba(home):
    from biblend.numerics.jit import kernel

    compiled = kernel(lambda: 42)
    assert compiled() == 42 and type(compiled.overloads[()].library).__name__ == "Whole"
