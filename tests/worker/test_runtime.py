from pathlib import Path

import pytest
from support import write

from fleetrel.worker import runtime


@pytest.mark.parametrize(
    ("membership", "files", "cores"),
    [
        ("0::/", {"cpu.max": "150000 100000\n"}, 2),
        ("0::/", {"cpu.max": "20000 100000\n"}, 1),
        ("0::/", {"cpu.max": "max 100000\n"}, 64),
        ("0::/pods/a", {"pods/a/cpu.max": "max 100000\n", "pods/cpu.max": "300000 100000\n"}, 3),
        ("0::/", {"cpu.max": "9000000 100000\n"}, 64),
        (
            "3:cpuset:/\n2:cpu,cpuacct:/docker/a",
            {"cpu/cpu.cfs_quota_us": "400000\n", "cpu/cpu.cfs_period_us": "100000\n"},
            4,
        ),
        ("1:cpu:/\n0::/", {"cpu/cpu.cfs_quota_us": "-1\n", "cpu/cpu.cfs_period_us": "100000\n"}, 64),
        ("", {}, 64),
    ],
)
def test_the_default_number_of_processes_follows_a_cpu_quota(monkeypatch, membership, files, cores):
    write("proc/self/cgroup", membership)
    for name, text in files.items():
        write(f"sys/fs/cgroup/{name}", text)
    quotas = list(runtime.cpu_quotas(Path()))
    monkeypatch.setattr(runtime, "cpu_quotas", lambda root: quotas)
    monkeypatch.setattr("os.sched_getaffinity", lambda _: range(64))
    assert runtime.cores() == cores
