"""The set-up commands and the declared dependencies. Windows and macOS are stand-ins here."""

import ast
import os
import re
import signal
import subprocess
import sys
import tomllib
from importlib.metadata import packages_distributions
from pathlib import Path
from types import SimpleNamespace

import environment
import lowest_versions
import pytest
import quickstart
import run_tests

ROOT = Path(__file__).parents[2]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]


@pytest.fixture
def checkout(tmp_path, monkeypatch):
    """A checkout in which commands are only noted, and `venv` lays out its files as the chosen system's does."""
    (tmp_path / "pyproject.toml").write_text("[project]")
    state = SimpleNamespace(commands=[], failing=None, root=tmp_path)

    def call(command, **_):
        state.commands.append(command)
        if command[2] == "venv":
            python = (
                tmp_path / ".venv" / ("Scripts/python.exe" if environment.sys.platform == "win32" else "bin/python")
            )
            python.parent.mkdir(parents=True, exist_ok=True)
            python.touch()
        return 3 if command[2] == state.failing else 0

    def be(system, version=(3, 11, 0)):
        stand_in = SimpleNamespace(**vars(sys) | {"platform": system, "version_info": version})
        for module in (environment, quickstart, run_tests):
            monkeypatch.setattr(module, "sys", stand_in)

    monkeypatch.setattr(environment, "ROOT", tmp_path)
    monkeypatch.setattr(subprocess, "call", call)
    state.be, state.modules = be, lambda: [command[2] for command in state.commands]
    return state


@pytest.mark.parametrize(
    ("system", "python", "activate"),
    [("win32", "Scripts/python.exe", r".venv\Scripts\activate"), ("darwin", "bin/python", ". .venv/bin/activate")],
)
def test_quickstart_installs_once_and_solves(checkout, capsys, system, python, activate):
    checkout.be(system)
    assert quickstart.main([]) == quickstart.main(["--out", "a b"]) == 0
    assert checkout.modules() == ["venv", "pip", "biblend", "biblend"]
    solve = ["-m", "biblend", "solve", "configs/gasoline.toml", "--out", "a b"]
    assert checkout.commands[-1] == [str(checkout.root / ".venv" / python), *solve]
    assert activate in capsys.readouterr().err


def test_a_failed_install_or_a_changed_project_installs_again(checkout):
    checkout.failing = "pip"
    with pytest.raises(SystemExit, match="3"):
        quickstart.main([])
    checkout.failing = "biblend"
    assert quickstart.main([]) == 3
    (checkout.root / "pyproject.toml").write_text("[project]\n")
    quickstart.main([])
    assert checkout.modules() == ["venv", "pip", *["venv", "pip", "biblend"] * 2]


def test_an_old_python_is_told_so(checkout):
    checkout.be("linux", (3, 9, 2))
    with pytest.raises(SystemExit, match=r"needs Python 3\.11 or later, and this is 3\.9"):
        run_tests.main([])
    assert not checkout.commands
    assert PROJECT["requires-python"] == ">={}.{}".format(*environment.LEAST_PYTHON)


def test_on_linux_no_test_is_left_out(checkout):
    checkout.be("linux")
    assert run_tests.main(["-x"]) == 0
    assert checkout.commands[1][-1] == ".[test]" and checkout.commands[2][2:] == ["pytest", "-x"]


def test_the_tests_that_windows_runs_can_be_collected_without_posix(checkout):
    checkout.be("win32")
    run_tests.main(["--collect-only", "-q", "-p", "no:cacheprovider"])
    script = """
import os, signal, sys
import distributed, numba, psutil, pyarrow, pytest  # they choose by the real system
sys.modules.update(dict.fromkeys(["fcntl", "pty", "pwd", "resource", "termios"]))
for module, names in ((os, "getuid geteuid killpg fork"), (signal, "SIGKILL SIGSTOP SIGHUP pthread_sigmask")):
    for name in names.split():
        vars(module).pop(name, None)
sys.exit(pytest.main(sys.argv[1:]))
"""
    command = [sys.executable, "-c", script, *checkout.commands[-1][3:]]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout[-3000:]
    assert "tests/solving/test_solve.py::" in done.stdout and "tests/runtime/" not in done.stdout


def test_ctrl_c_lets_the_command_finish(monkeypatch):
    monkeypatch.setattr(subprocess, "call", lambda *_, **__: signal.raise_signal(signal.SIGINT) or 130)
    assert environment.run("biblend") == 130


@pytest.mark.skipif(os.name != "posix", reason="shell scripts")
@pytest.mark.parametrize(("command", "script"), [("quickstart", "quickstart.py"), ("test", "run_tests.py")])
def test_the_shell_commands_hand_over_to_the_chosen_python(tmp_path, command, script):
    words = [ROOT / "scripts" / command, "-k", "a b"]
    printed = subprocess.check_output(words, cwd=tmp_path, env=os.environ | {"PYTHON": "echo"}, text=True)
    assert printed == f"{ROOT / 'scripts' / script} -k a b\n"


def test_every_library_that_biblend_imports_is_declared():
    def plain(name):
        return re.match(r"[\w.-]+", name)[0].lower().replace("_", "-")

    imported = set()
    for file in (ROOT / "biblend").rglob("*.py"):
        for node in ast.walk(ast.parse(file.read_bytes())):
            if isinstance(node, ast.Import | ast.ImportFrom):
                names = [alias.name for alias in node.names] if isinstance(node, ast.Import) else [node.module]
                imported |= {name.split(".")[0] for name in names}
    providers = packages_distributions()
    needed = {plain(providers.get(name, [name])[0]) for name in imported - sys.stdlib_module_names - {"biblend"}}
    assert needed <= {plain(each) for each in PROJECT["dependencies"] + PROJECT["optional-dependencies"]["cluster"]}


def test_the_run_on_the_lowest_versions_can_generate_its_problems(tmp_path):
    assert "materials" in tomllib.loads(
        lowest_versions.Jobs(sys.executable, tmp_path).generated("mill-n9-s1").read_text()
    )


def test_every_dependency_has_a_lowest_version_and_the_manual_gives_it():
    manual = (ROOT / "docs" / "install.md").read_text(encoding="utf-8")
    for pin in lowest_versions.lowest(PROJECT["dependencies"]):
        assert f"| {pin.replace('==', ' | ')} |" in manual
    with pytest.raises(SystemExit, match='"numpy" is not of the form'):
        list(lowest_versions.lowest(["numpy"]))
