"""Workers that are jobs of a batch system, through dask-jobqueue."""

from __future__ import annotations

import asyncio
import os
import re
import subprocess
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from distributed import Security

from biblend.base.errors import RunError
from biblend.runtime.remote.batch_settings import BatchSettings, read_batch_settings
from biblend.runtime.remote.local_cluster import start_workers
from biblend.runtime.stopping import children_deaf_to_ctrl_c, uninterrupted

CANCEL_SECONDS = 30
"""A busy batch system is slow to answer, and a job that is not cancelled costs its owner."""

_QUEUE_COMMANDS = {"slurm": ["squeue", "--noheader", "--jobs"], "pbs": ["qstat"]}
_NO_SUCH_JOB = re.compile("Invalid job id|Unknown Job|has finished")


class BatchCluster:
    """A scheduler in this process, and the jobs that bring its workers."""

    def __init__(self, path: Path, settings: BatchSettings) -> None:
        self._path = path
        self._settings = settings
        self._began = time.monotonic()
        self._next_queue_check = self._began + 2
        self.wait = settings.wait
        self.cluster: Any = None

    def start(self) -> None:
        settings = self._settings
        try:
            with children_deaf_to_ctrl_c():  # An sbatch that is cut short may leave a job whose id nobody knows.
                self.cluster = settings.cluster_class(
                    scheduler_options=settings.scheduler,
                    security=_security() if settings.tls else None,
                    silence_logs=False,
                    **{"shared_temp_directory": os.getcwd(), **settings.job},
                )
            start_workers(self.cluster, jobs=settings.jobs)
        except Exception as error:
            cause = error.__cause__ or error
            # Dask-jobqueue's message holds the whole command and both of its outputs.
            reason = " ".join(str(cause).rpartition("stderr:")[2].split()) or repr(cause)
            raise RunError(f"{self._path}: cannot start workers through {settings.system}: {reason}") from None

    def check_queue(self) -> None:
        """Raise if every job has ended, so that a broken job script does not cost the whole wait."""
        now = time.monotonic()
        if now < self._next_queue_check or self._settings.system not in _QUEUE_COMMANDS:
            return
        self._next_queue_check = now + min(max(2, (now - self._began) / 4), 60)
        jobs = [job.job_id for job in self._jobs()]
        if jobs and all(self._has_ended(job) for job in jobs):
            logs = self._settings.job.get("log_directory", "the folder that they started in")
            raise RunError(f"{self._path}: the jobs ended before any worker joined; their logs are in {logs}")

    def stop(self) -> None:
        """Cancel the jobs first: dask would begin by asking their workers, which may be busy or gone."""

        async def cancel_jobs() -> None:
            self.cluster.worker_spec.clear()
            async with self.cluster._lock:  # Held while jobs are being submitted.
                await asyncio.gather(*(job.close() for job in self._jobs()), return_exceptions=True)
                for job in self._jobs():
                    job.job_id = None
                self.cluster.workers.clear()

        if self.cluster is not None:
            with suppress(Exception):
                self.cluster.sync(cancel_jobs, callback_timeout=CANCEL_SECONDS)
            with suppress(Exception):
                self.cluster.close(timeout=1)

    def _jobs(self) -> list[Any]:
        return [job for job in list(self.cluster._created) if job.job_id]

    def _has_ended(self, job: str) -> bool:
        try:
            answer = subprocess.run(
                [*_QUEUE_COMMANDS[self._settings.system], job], capture_output=True, text=True, timeout=10
            )
        except (OSError, subprocess.TimeoutExpired):
            return False
        return bool(_NO_SUCH_JOB.search(answer.stderr)) if answer.returncode else not answer.stdout.strip()


def _security() -> Security:
    """The site's certificates if dask has been told of them, or else a key that lasts for this run."""
    configured = Security()
    return configured if configured.get_tls_config_for_role("scheduler")["cert"] else Security.temporary()


@contextmanager
def batch_cluster(path: Path) -> Iterator[BatchCluster]:
    batch = BatchCluster(path, read_batch_settings(path))
    try:
        batch.start()
        yield batch
    finally:
        with uninterrupted():
            batch.stop()
