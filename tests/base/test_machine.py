"""The cores and the memory of a process, on made-up systems and on this one."""

import os
import threading
from concurrent import futures

import numpy as np
import pytest
import threadpoolctl
from capped import run_capped
from panels import random_caps

import pathfolio as pf
from pathfolio._base import cgroups, machine
from pathfolio._fitting import problem

MIB = 2**20
V2, V1 = "sys/fs/cgroup", "sys/fs/cgroup/memory"
TUNED = pf.Diversity(pf.parameter("p", 0.5, bounds=(0.1, 1)))


@pytest.fixture
def system(tmp_path, monkeypatch):
    """A machine of 64 cores, with no files but the given ones."""
    monkeypatch.setattr(cgroups, "ROOT", str(tmp_path))
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: set(range(64)), raising=False)
    for name in [name for name in os.environ if name.startswith("SLURM_")]:
        monkeypatch.delenv(name)

    def system(files):
        for name, text in files.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(f"{text}\n", newline="\n")

    return system


CONTAINER = {
    "proc/self/cgroup": "0::/",
    f"{V2}/cgroup.procs": "",
    f"{V2}/cpu.max": "300000 100000",
    f"{V2}/memory.max": 100 * MIB,
    f"{V2}/memory.stat": f"anon {30 * MIB}\nfile {60 * MIB}\nanon_thp {MIB}",
}
SYSTEMS = {
    "container": CONTAINER,
    "systemd's slice above the unit": {
        "proc/self/cgroup": "0::/user.slice/run.scope",
        f"{V2}/user.slice/run.scope/cgroup.procs": "",
        f"{V2}/user.slice/run.scope/cpu.max": "max 100000",
        f"{V2}/user.slice/run.scope/memory.max": "max",
        f"{V2}/user.slice/cpu.max": "175000 50000",
        f"{V2}/user.slice/memory.max": 100 * MIB,
        f"{V2}/user.slice/memory.stat": f"anon {20 * MIB}\nshmem {10 * MIB}",
    },
    "Slurm's job on version 1": {
        "proc/self/cgroup": "4:memory:/slurm/job_7/step_0\n3:cpu,cpuacct:/\n0::/",
        f"{V2}/cpu/cpu.cfs_quota_us": 300000,
        f"{V2}/cpu/cpu.cfs_period_us": 100000,
        f"{V1}/slurm/job_7/step_0/cgroup.procs": "",
        f"{V1}/slurm/job_7/step_0/memory.limit_in_bytes": 2**63 - 4096,
        f"{V1}/slurm/job_7/memory.limit_in_bytes": 100 * MIB,
        f"{V1}/slurm/job_7/memory.stat": f"rss 0\ntotal_rss {30 * MIB}\ntotal_cache {MIB}",
    },
    "a container that moves the root": {
        "proc/self/cgroup": "4:memory:/docker/a/inner\n3:cpu,cpuacct:/docker/a",
        "proc/self/mountinfo": "1 0 0:1 /docker/a /groups/c ro - cgroup cgroup rw,cpu,cpuacct\n"
        "2 0 0:2 /docker/a /groups/m ro master:9 - cgroup cgroup rw,memory",
        "groups/c/cpu.cfs_quota_us": 300000,
        "groups/c/cpu.cfs_period_us": 100000,
        "groups/m/inner/memory.limit_in_bytes": 100 * MIB,
        "groups/m/inner/memory.stat": f"total_rss {30 * MIB}",
    },
}


@pytest.mark.parametrize("name", SYSTEMS)
def test_the_limits_of_a_group_and_of_those_above_it(system, name):
    assert machine.cores() == 64
    system(SYSTEMS[name])
    assert machine.cores() == 3
    assert (machine.total_memory(), machine.free_memory()) == (100 * MIB, 70 * MIB)


def test_part_of_a_core_is_one_core(system):
    system(CONTAINER | {f"{V2}/cpu.max": "5000 100000"})
    assert machine.cores() == 1


@pytest.mark.parametrize(
    "granted",
    [
        {"CPUS_PER_TASK": "4", "CPUS_ON_NODE": "8", "MEM_PER_NODE": "100"},
        {"CPUS_ON_NODE": "4", "MEM_PER_CPU": "25", "MEM_PER_NODE": "0", "CPUS_PER_TASK": ""},
    ],
)
def test_what_slurm_grants_counts_where_nothing_enforces_it(system, monkeypatch, granted):
    system({"proc/self/status": "RssAnon:\t 1024 kB"})
    for name, value in granted.items():
        monkeypatch.setenv(f"SLURM_{name}", value)
    assert machine.cores() == 4
    assert (machine.total_memory(), machine.free_memory()) == (100 * MIB, 99 * MIB)


@pytest.mark.parametrize(("kind", "used"), [("AS", "VmSize"), ("DATA", "VmData")])
def test_the_limits_of_the_process_count(kind, used):
    (free,) = run_capped(f"""
        from pathfolio._base import machine
        resource.setrlimit(resource.RLIMIT_{kind}, (size("{used}") + 10**8,) * 2)
        print(machine.free_memory())
    """)
    assert 0.95e8 < float(free) <= 1e8


def test_a_sweep_and_a_fit_keep_to_a_quota(system, monkeypatch):
    sizes, pool = [], futures.ThreadPoolExecutor
    monkeypatch.setattr(futures, "ThreadPoolExecutor", lambda n, **_: sizes.append(n) or pool(n))
    system(CONTAINER)
    pf.sweep(random_caps(9, 3), [pf.Entropy()])
    pf.fit(random_caps(9, 3), TUNED)
    assert sizes.count(3) == 2


@pytest.mark.skipif(not hasattr(os, "sched_setaffinity"), reason="threads cannot be moved here")
def test_the_threads_of_a_pool_go_to_the_cores_in_turn_and_stay_free(monkeypatch):
    allowed, asked, move = sorted(os.sched_getaffinity(0)), [], os.sched_setaffinity
    monkeypatch.setattr(os, "sched_setaffinity", lambda _, to: asked.append(to) or move(0, to))
    spread = machine.spreader()
    for core in [*allowed, allowed[0]]:
        with futures.ThreadPoolExecutor(1, initializer=spread) as pool:
            assert sorted(pool.submit(os.sched_getaffinity, 0).result()) == allowed
        assert asked[-2] == [core]


def test_a_reader_keeps_to_the_memory_of_a_container(system, write):
    system(CONTAINER)
    days = np.datetime64("2000-01-01") + np.arange(4000)
    path = write("date,ticker,cap\n" + "".join(f"{day},S{at},1\n" for at, day in enumerate(days)))
    with pytest.raises(pf.PathfolioError, match=r"needs 0\.13 GB, more memory than there is"):
        pf.read_panel(path)


def test_the_core_counts_the_cores_once_in_each_call_that_can_use_them(monkeypatch):
    market, asked = pf.Market(random_caps(1100, 300)), []
    monkeypatch.setattr(machine, "cores", lambda: asked.append(1) or 2)
    for calls in 1, 2:
        pf.calculus.covariation(market.caps)
        assert len(asked) == calls
    pf.decompose(random_caps(9, 3), pf.Entropy())
    assert len(asked) == 2


def test_ctrl_c_is_not_lost_while_the_cores_are_counted(monkeypatch):
    def interrupted():
        raise KeyboardInterrupt

    monkeypatch.setattr(machine, "cores", interrupted)
    with pytest.raises(KeyboardInterrupt):
        pf.calculus.covariation(random_caps(1100, 300))


def test_fits_that_overlap_give_blas_its_threads_back(monkeypatch):
    def blas_threads():
        found = threadpoolctl.threadpool_info()
        return {each["num_threads"] for each in found if each["user_api"] == "blas"}

    # The fit that begins first also ends first. Each is known by its count of steps.
    began, may_end = ({steps: threading.Event() for steps in (8, 9)} for _ in range(2))

    def held(objective, maximise=problem.maximise):
        began[objective.years].set()
        assert may_end[objective.years].wait(60)
        return maximise(objective)

    pf.fit(random_caps(9, 3), TUNED)
    monkeypatch.setattr(problem, "maximise", held)
    before = blas_threads()
    with futures.ThreadPoolExecutor(2) as pool:
        fits, seen = {}, []
        for steps in began:
            fits[steps] = pool.submit(pf.fit, random_caps(steps + 1, 3), TUNED)
            assert began[steps].wait(60)
        for steps in began:
            may_end[steps].set()
            fits[steps].result()
            seen.append(blas_threads())
    assert seen == [{1}, before]
