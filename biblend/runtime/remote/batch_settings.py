"""The file that `--cluster` names: which batch system, how many jobs, and what each asks for."""

from __future__ import annotations

import inspect
import os
import shlex
import sys
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from dask.utils import parse_bytes

from biblend.base.errors import RunError
from biblend.base.fields import Fields, printable, show
from biblend.base.toml_file import read_toml

FORMAT = 1
MAX_JOBS = 1000
SYSTEMS = {"slurm": "SLURM", "pbs": "PBS", "sge": "SGE", "lsf": "LSF", "moab": "Moab", "oar": "OAR"}

_COUNTS = ("cores", "processes", "job_cpu", "ncpus", "mem", "death_timeout")
_FLAGS = ("nanny", "use_stdin")
_LISTS = ("job_script_prologue", "job_extra_directives", "job_directives_skip", "worker_extra_args")
_FOLDERS_HERE = ("log_directory", "shared_temp_directory")
"""This process opens them. Other paths go into the job's script, where the node's shell expands `~`."""
_SET_BY_BIBLEND = {"self", "scheduler", "name", "security", "protocol", "base_class_kwargs"}
_RENAMED = {"extra", "job_extra", "env_extra", "header_skip"}


@dataclass(frozen=True)
class BatchSettings:
    system: str
    cluster_class: Any
    jobs: int
    wait: float
    """Seconds that the first worker may spend in the queue."""
    tls: bool
    job: dict[str, Any]
    scheduler: dict[str, Any]


def read_batch_settings(path: Path) -> BatchSettings:
    top = Fields(read_toml(path), str(path))
    top.check_format(FORMAT)
    top.only(("format", "system", "jobs", "wait", "tls", "job", "scheduler"))
    if "system" not in top.values:
        raise top.error("system", f"the system is missing; expected one of {', '.join(map(show, SYSTEMS))}")
    system = top.choice("system", tuple(SYSTEMS))
    if (jobs := top.count("jobs", 1)) > MAX_JOBS:
        raise top.error("jobs", f"{jobs} jobs are more than the limit of {MAX_JOBS}")
    try:
        import dask_jobqueue
    except ImportError:
        raise RunError("--cluster needs dask-jobqueue: install biblend[cluster]") from None
    cluster_class = getattr(dask_jobqueue, f"{SYSTEMS[system]}Cluster")
    return BatchSettings(
        system,
        cluster_class,
        jobs,
        top.positive("wait", 3600.0),
        top.flag("tls", True),
        _job(top.table("job"), cluster_class.job_cls),
        _scheduler(top.table("scheduler")),
    )


def _job(fields: Fields, job_class: type) -> dict[str, Any]:
    """The keywords of dask-jobqueue's job class, checked here because it takes almost anything."""
    keywords = {
        name
        for base in job_class.__mro__[:-1]
        for name in inspect.signature(vars(base).get("__init__", object)).parameters
    }
    fields.only(sorted({*keywords, "shared_temp_directory"} - _SET_BY_BIBLEND - _RENAMED))
    for key in ("cores", "memory"):
        if key not in fields.values:
            raise fields.error(key, f"each job's {key} must be given")
    # With exec the worker is the job itself, which even a batch system without cgroups can find and kill.
    job: dict[str, Any] = {"python": f"exec {shlex.quote(sys.executable)}", "job_name": "biblend", "death_timeout": 60}
    for key in fields.values:
        if key in _COUNTS:
            job[key] = fields.count(key, 1)
        elif key in _FLAGS:
            job[key] = fields.flag(key, True)
        elif key in _LISTS:
            lines = fields.items(key)
            job[key] = [_line(lines, position) for position in lines.values]
        elif key in _FOLDERS_HERE:
            job[key] = os.path.expanduser(_line(fields, key))
        else:
            job[key] = _line(fields, key)
    try:
        parse_bytes(job["memory"])
    except ValueError:
        raise fields.error("memory", f'expected a size such as "16GB", not {show(job["memory"])}') from None
    # A process per core, as short runs spend much of their time in Python.
    if job["cores"] % job.setdefault("processes", job["cores"]):
        raise fields.error("processes", f"{job['cores']} cores cannot be shared evenly by {job['processes']} processes")
    return job


def _scheduler(fields: Fields) -> dict[str, Any]:
    fields.only(("host", "interface", "port", "contact_address", "dashboard_address"))
    if "host" in fields.values and "interface" in fields.values:
        raise fields.error("host", "give the host or the interface, not both")
    options: dict[str, Any] = {"dashboard_address": "127.0.0.1:0"}
    return options | {key: fields.count(key, 1) if key == "port" else _line(fields, key) for key in fields.values}


def _line(fields: Fields, key: str) -> str:
    """A line break would turn the rest of a value into a command of the job script."""
    text = fields.text(key, "")
    if printable(text) != text:
        raise fields.error(key, f"expected text on one line, not {show(text)}")
    return text
