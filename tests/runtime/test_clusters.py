"""Clusters that biblend joins or starts: other hosts, SLURM, PBS, and those that it cannot use."""

import json
import os
import shutil
import socket
import subprocess
import sys
import tempfile
from contextlib import closing
from pathlib import Path

import psutil
import pytest
from fronts import assert_same_front
from hosts import ADDRESSES, Slurm, network
from processes import ROOT, Processes, eventually

import biblend
from biblend.numerics.cache import cache_folder
from biblend.runtime.remote import clusters
from biblend.runtime.remote.batch_settings import read_batch_settings

pytestmark = pytest.mark.slow

PROBLEM = ROOT / "configs/two-products.toml"


@pytest.fixture(scope="module")
def hosts():
    with network() as hosts:
        yield hosts


@pytest.fixture(scope="module")
def slurm(hosts):
    with tempfile.TemporaryDirectory() as folder, closing(Processes(Path(folder))) as daemons:
        slurm = Slurm(daemons, hosts[0])
        yield slurm
        slurm.ask("scancel", "--user=root")
        eventually(lambda: not slurm.jobs())


def assert_solved(solve):
    assert solve.exit_code() == 0, solve.stderr
    assert_same_front(biblend.Result.from_dict(json.loads(solve.stdout)), biblend.solve(PROBLEM))


def settings_file(folder, system, host, extra=""):
    (folder / "site.toml").write_text(f"""
system = "{system}"
jobs = 2
wait = 60
scheduler = {{ host = "{host}" }}
[job]
cores = 1
memory = "2GB"
nanny = false
worker_extra_args = ["--host", "{host}", "--dashboard-address", "127.0.0.1:0"]
{extra}
""")
    return "site.toml"


def test_workers_on_other_hosts_with_tls_and_no_shared_disk(run, hosts, tmp_path_factory):
    keys = tmp_path_factory.mktemp("keys")
    subprocess.run([ROOT / "cluster/make-certificate.sh", keys], check=True)
    _, address = run.scheduler(ADDRESSES[0], inside=hosts[0], DASK_CONFIG=str(keys))
    assert address.startswith("tls://")
    workers = []
    for host, own_address in zip(hosts[1:], ADDRESSES[1:], strict=True):
        home = tmp_path_factory.mktemp("home")
        cache = cache_folder(ROOT / "biblend/solving/kernels")
        shutil.copytree(cache, home / "biblend" / cache.name)  # Only to spare the test a minute of compiling.
        hide_the_caller = ["sh", "-c", 'mount -t tmpfs none "$PWD" && cd "$HOME" && exec "$@"', "sh"]
        folders = dict.fromkeys(("HOME", "TMPDIR", "NUMBA_CACHE_DIR"), str(home))
        workers.append(
            run.worker(address, own_address, inside=host + hide_the_caller, DASK_CONFIG=str(keys), **folders)
        )
    for worker in workers:
        worker.wait_for("Registered to")
    shutil.copy(PROBLEM, run.folder)
    (run.folder / "sweep.toml").write_text('problem = "two-products.toml"\naxes.min_dose = [0.02, 0.03, 0.04, 0.05]')

    place = {"inside": hosts[0], "DASK_CONFIG": str(keys)}
    stranger = run.biblend("solve", PROBLEM, "--scheduler", address, inside=hosts[0])
    sweep = run.biblend("sweep", "sweep.toml", "--out", "out", "--scheduler", address, **place)
    assert_solved(run.biblend("solve", PROBLEM.name, "--json", "--scheduler-file", "scheduler.json", **place))
    assert sweep.exit_code() == 0
    assert biblend.SweepResult.load(run.folder / "out").statuses == {"optimal": 4}
    assert stranger.exit_code() == 1 and "TLS settings" in stranger.stderr


def test_slurm_jobs_are_started_and_released(run, slurm):
    settings = settings_file(run.folder, "slurm", ADDRESSES[0])
    assert_solved(run.biblend("solve", PROBLEM, "--json", "--cluster", settings, inside=slurm.inside))
    assert slurm.ask("squeue", "--noheader", "--states=all", "--name=biblend", "--format=%j").split() == ["biblend"] * 2
    assert slurm.ask("squeue", "--noheader", "--states=running,pending") == ""
    eventually(
        lambda: not any(str(run.folder) in " ".join(p.info["cmdline"] or ()) for p in psutil.process_iter(["cmdline"]))
    )


def test_the_batch_script_keeps_a_sweep_that_slurm_ends_and_leaves_no_key(run, slurm):
    (run.folder / "sweep.toml").write_text(
        f'problem = "{PROBLEM}"\naxes.materials.epoxy.cost = {{ from = 100, to = 150, count = 100000 }}'
    )
    subprocess.run([ROOT / "cluster/make-certificate.sh", run.folder / "keys"], check=True)
    (run.folder / "temporary").mkdir()
    submit = run.start(
        *slurm.inside,
        *("sbatch", "--ntasks=2", "--output=log", ROOT / "cluster/job.sbatch", "sweep", "sweep.toml", "--out", "out"),
        DASK_CONFIG=str(run.folder / "keys"),  # The job's own key must win over these.
        TMPDIR=str(run.folder / "temporary"),
        BIBLEND_PYTHON=sys.executable,
        BIBLEND_NETWORK=f"--host {ADDRESSES[0]}",
    )
    assert submit.exit_code() == 0
    job = submit.stdout.split()[-1]
    eventually(lambda: list(run.folder.glob("out/results/runs-*")) or job not in slurm.jobs())
    slurm.ask("scancel", "--batch", "--signal=TERM", job)
    eventually(lambda: job not in slurm.jobs())
    log = (run.folder / "log").read_text()
    assert "Stopped on request" in log and log.splitlines()[-1].startswith("Results, as Parquet")
    assert "Traceback" not in log
    assert not [path for path in run.folder.glob("temporary/**/*") if path.is_file() and b"KEY" in path.read_bytes()]
    assert "ExitCode=130" in slurm.ask("scontrol", "show", "job", job)
    assert biblend.SweepResult.load(run.folder / "out").statuses.keys() == {"optimal"}


def stand_ins(folder, **scripts):
    for name, script in scripts.items():
        (folder / name).write_text(f"#!/bin/sh\n{script}\n")
        (folder / name).chmod(0o755)
    return f"{folder}{os.pathsep}{os.environ['PATH']}"


def test_pbs_jobs_that_are_being_submitted_are_cancelled_on_sigterm(run):
    path = stand_ins(
        run.folder, qsub='cp "$1" job-$$; sleep 0.3; echo $$.server', qstat="echo queued", qdel="touch cancelled-$1"
    )
    settings = settings_file(run.folder, "pbs", "127.0.0.1", 'queue = "short"')
    solve = run.biblend("solve", PROBLEM, "--cluster", settings, PATH=path)
    eventually(lambda: len(list(run.folder.glob("job-*"))) == 2)
    solve.popen.terminate()
    assert solve.exit_code() == 130
    for job in run.folder.glob("job-*"):
        assert "#PBS -q short" in job.read_text() and "tls://127.0.0.1" in job.read_text()
        assert (run.folder / job.name.replace("job", "cancelled")).exists()


def test_a_batch_system_that_refuses_is_quoted(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", stand_ins(tmp_path, sbatch="echo invalid partition >&2; exit 1", scancel=""))
    with pytest.raises(biblend.RunError, match=r"site\.toml: cannot start workers through slurm: invalid partition"):
        biblend.solve(PROBLEM, cluster=settings_file(tmp_path, "slurm", "127.0.0.1"))


@pytest.mark.parametrize(
    ("source", "message"),
    [("raise ImportError('no biblend')", "cannot import biblend"), ("__version__ = '0.0.9'", "has biblend 0.0.9")],
)
def test_a_worker_without_this_biblend_is_refused(run, source, message):
    other = shutil.copytree(ROOT / "biblend", run.folder / "other/biblend")
    (other / "base/version.py").write_text(source)
    _, address = run.scheduler(PYTHONPATH=str(other.parent))
    run.worker(address, PYTHONPATH=str(other.parent))
    with pytest.raises(biblend.RunError, match=f"worker tcp://127.0.0.1:.* {message}"):
        biblend.solve(PROBLEM, scheduler=address)


@pytest.mark.parametrize("listens", [False, True])
def test_a_scheduler_that_does_not_answer(monkeypatch, listens):
    monkeypatch.setattr(clusters, "CONNECT_SECONDS", 0.3)
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        if listens:
            silent.listen()
        with pytest.raises(biblend.RunError, match="cannot reach the scheduler at tcp"):
            biblend.solve(PROBLEM, scheduler=f"tcp://127.0.0.1:{silent.getsockname()[1]}")


@pytest.mark.parametrize("system", ["slurm", "pbs"])
def test_the_site_templates_are_valid(system):
    settings = read_batch_settings(ROOT / f"cluster/{system}.toml")
    assert (settings.system, settings.jobs, settings.tls, settings.job["processes"]) == (system, 4, True, 8)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('system = "slurm"', 'system = "slrum"', 'system.*slrum.*"slurm"'),
        ("jobs = 4", "jobs = 0", "jobs.*0"),
        ("cores = 8", "", "job.cores.*must be given"),
        ("cores = 8", "corse = 8", 'corse.*"cores"'),
        ('"16GB"', '"plenty"', "job.memory.*plenty"),
        ('"02:00:00"', '"2:00\\nrm x"', "job.walltime.*one line"),
        ("format = 1", "format = 2", "format"),
    ],
)
def test_bad_site_settings_are_refused(tmp_path, old, new, message):
    (tmp_path / "site.toml").write_text((ROOT / "cluster/slurm.toml").read_text().replace(old, new))
    with pytest.raises(biblend.InputError, match=f"site.toml.*{message}"):
        biblend.solve(PROBLEM, cluster=tmp_path / "site.toml")
