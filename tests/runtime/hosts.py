"""Hosts of our own, as network namespaces that reach one another and nothing else, and a one-node SLURM on one."""

import os
import shutil
import signal
import socket
import subprocess
from contextlib import ExitStack, contextmanager, suppress

import pytest
from processes import eventually

ADDRESSES = ["10.99.0.1", "10.99.0.2", "10.99.0.3"]

_SLURM_SETTINGS = """
ClusterName=test
SlurmctldHost={node}({address})
SlurmUser=root
AuthInfo=socket={folder}/munge.socket
StateSaveLocation={folder}/state
SlurmdSpoolDir={folder}/spool
SlurmctldPidFile={folder}/slurmctld.pid
SlurmdPidFile={folder}/slurmd.pid
SlurmctldLogFile={folder}/slurmctld.log
SlurmdLogFile={folder}/slurmd.log
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SelectType=select/cons_tres
SchedulerParameters=batch_sched_delay=0,sched_min_interval=0
SlurmdParameters=config_overrides
KillWait=1
NodeName={node} NodeAddr={address} CPUs=2 RealMemory=8000
PartitionName=all Nodes={node} Default=YES State=UP
"""


@contextmanager
def network():
    """For each of `ADDRESSES`, the words that run a command on that host. The first has the bridge."""
    names = [f"biblend-{os.getpid()}-{number}" for number in range(len(ADDRESSES))]
    with ExitStack() as stack:
        for name in names:
            if not shutil.which("ip") or subprocess.run(["ip", "netns", "add", name], capture_output=True).returncode:
                pytest.skip("network namespaces need iproute2 and root")
            stack.callback(_remove_host, name)
        _ip(f"-n {names[0]} link add eth0 type bridge")
        for number, name in enumerate(names[1:]):
            _ip(f"-n {names[0]} link add port{number} type veth peer name eth0 netns {name}")
            _ip(f"-n {names[0]} link set port{number} master eth0 up")
        for name, address in zip(names, ADDRESSES, strict=True):
            for words in (f"address add {address}/24 dev eth0", "link set eth0 up", "link set lo up"):
                _ip(f"-n {name} {words}")
        yield [["ip", "netns", "exec", name] for name in names]


def _remove_host(name):
    for pid in subprocess.check_output(["ip", "netns", "pids", name]).split():
        with suppress(ProcessLookupError):
            os.kill(int(pid), signal.SIGKILL)
    _ip(f"netns delete {name}")


def _ip(words):
    subprocess.run(["ip", *words.split()], check=True)


class Slurm:
    """`inside` runs a command where this SLURM's commands work."""

    def __init__(self, daemons, host):
        if not all(map(shutil.which, ("slurmctld", "slurmd", "munged"))):
            pytest.skip("needs slurm-wlm and munge")
        folder = daemons.folder
        node = socket.gethostname().partition(".")[0]
        (folder / "slurm.conf").write_text(_SLURM_SETTINGS.format(node=node, address=ADDRESSES[0], folder=folder))
        (folder / "cgroup.conf").write_text("CgroupPlugin=cgroup/v1\n")  # Version 2 wants systemd. Neither is used.
        (folder / "spool").mkdir()
        (folder / "munge.key").write_bytes(os.urandom(64))
        self.inside = [*host, "env", f"SLURM_CONF={folder}/slurm.conf"]
        files = [f"--{kind}-file={folder}/munge.{kind}" for kind in ("key", "pid", "seed", "log")]
        daemons.start("munged", "--foreground", "--force", f"--socket={folder}/munge.socket", *files)
        eventually((folder / "munge.socket").exists)
        for daemon in ("slurmctld", "slurmd"):
            daemons.start(*self.inside, "sh", "-c", f"exec {daemon} -D 2>/dev/null")
        eventually(lambda: self.ask("sinfo", "--noheader", "--format=%t") == "idle")

    def ask(self, *words):
        return subprocess.run([*self.inside, *words], capture_output=True, text=True).stdout.strip()

    def jobs(self):
        return self.ask("squeue", "--noheader", "--format=%i").split()
