"""The daemon under load: throughput and memory, drop-to-certificate latency, and SIGKILL at random moments.

    python benchmarks/service.py [throughput] [latency] [kills] [--folder FOLDER]

The peer of each timing is the same work done by calling `optimize` in this process. Any lost, repeated or partial
result ends the run with an error.
"""

from __future__ import annotations

import argparse
import contextlib
import hashlib
import json
import os
import random
import statistics
import subprocess
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Callable, Iterator
from pathlib import Path

import psutil

import qasm_optimizer
from qasm_optimizer.service.status import read_status

CERTIFICATE = ".certificate.json"


def program(seed: int, gates: int) -> bytes:
    generator = random.Random(seed)
    lines = [f'// number {seed}\nOPENQASM 2.0;\ninclude "qelib1.inc";\nqreg q[5];']
    for _ in range(gates):
        a, b = generator.sample(range(5), 2)
        lines.append(generator.choice([f"cx q[{a}],q[{b}];", f"t q[{a}];", f"h q[{a}];", f"rz(0.3) q[{a}];"]))
    return "\n".join([*lines, ""]).encode()


def require(condition: object, complaint: str) -> None:
    if not condition:
        raise SystemExit(f"FAILED: {complaint}")


def wait_until(condition: Callable[[], object], pause: float = 0.005) -> None:
    deadline = time.monotonic() + 900
    while not condition():
        require(time.monotonic() < deadline, "the daemon has stalled")
        time.sleep(pause)


@contextlib.contextmanager
def daemon(root: Path, *, warm: bool) -> Iterator[psutil.Process]:
    def is_warm() -> bool:
        require(process.poll() is None, "the daemon has exited")
        daemons = read_status(root)["daemons"]
        workers = daemons[0]["workers"] if daemons else []
        return len(workers) > 1 and all(worker["state"] == "idle" for worker in workers)

    (root / "inbox").mkdir(parents=True, exist_ok=True)
    command = [sys.executable, "-m", "qasm_optimizer", "watch", str(root), "--time-limit", "0", "--log-format", "json"]
    with root.with_suffix(".log").open("ab") as log:
        process = subprocess.Popen(command, stderr=log)
    try:
        if warm:
            wait_until(is_warm, 0.2)
        yield psutil.Process(process.pid)
    finally:
        process.kill()
        process.wait()


def seconds_in_process(gates: int) -> float:
    qasm_optimizer.optimize(program(-1, gates), time_limit=0)
    started = time.perf_counter()
    for seed in range(50):
        qasm_optimizer.optimize(program(seed, gates), time_limit=0).certificate_bytes()
    return (time.perf_counter() - started) / 50


def check_result(root: Path, name: str, source: bytes) -> None:
    certificate = json.loads((root / "outbox" / f"{name}{CERTIFICATE}").read_bytes())
    for key, data in (("input", source), ("output", (root / "outbox" / f"{name}.qasm").read_bytes())):
        require(certificate[key]["sha256"] == hashlib.sha256(data).hexdigest(), f"{name} has the wrong {key}")


def check_archive(root: Path, sources: dict[str, bytes]) -> None:
    archived = {path.stem: path.read_bytes() for path in (root / "archive").iterdir()}
    require(archived == sources, "the archive does not hold exactly the inputs")
    require(not os.listdir(root / "failed"), "a job failed")


def throughput(root: Path, files: int = 2000, gates: int = 30) -> None:
    sources = {str(seed): program(seed, gates) for seed in range(files)}
    peer = seconds_in_process(gates)
    with daemon(root, warm=True) as process:
        workers, memory = process.children(), []
        (root / "flood").mkdir()
        for name, source in sources.items():
            (root / "flood" / f"{name}.qasm").write_bytes(source)
        cpu_before = [sum(each.cpu_times()[:2]) for each in (process, *workers)]
        started = time.perf_counter()
        for name in sources:
            (root / "flood" / f"{name}.qasm").rename(root / "inbox" / f"{name}.qasm")
        for quarter in (1, 2, 3, 4):
            wait_until(lambda quarter=quarter: len(os.listdir(root / "outbox")) >= files * quarter // 2, 0.1)
            memory.append((process.memory_info().rss >> 20, sum(each.memory_info().rss for each in workers) >> 20))
        seconds = time.perf_counter() - started
        cpu = [sum(each.cpu_times()[:2]) - was for each, was in zip((process, *workers), cpu_before, strict=True)]
    events = [json.loads(line) for line in root.with_suffix(".log").read_text().splitlines() if line.startswith("{")]
    done = Counter(event["file"] for event in events if event["event"] == "done")
    require(done == Counter(f"{name}.qasm" for name in sources), "not every file was done exactly once")
    for name, source in sources.items():
        check_result(root, name, source)
    check_archive(root, sources)
    print(f"throughput: {files} files of {gates} gates, each once, at {files / seconds:.0f} a second")
    print(f"  {files * peer / seconds:.2f} times the {1 / peer:.0f} a second of one process with no daemon")
    print(f"  CPU per file: daemon {1000 * cpu[0] / files:.1f} ms, workers {1000 * sum(cpu[1:]) / files:.1f} ms")
    print(f"  MB after each quarter: daemon {[each[0] for each in memory]}, workers {[each[1] for each in memory]}")


def latency(root: Path, drops: int = 20, gates: int = 100) -> None:
    peer, times, generator = seconds_in_process(gates), [], random.Random(0)
    with daemon(root, warm=True):
        for seed in range(drops):
            time.sleep(generator.random())
            started = time.perf_counter()
            (root / "inbox" / f"{seed}.qasm").write_bytes(program(seed, gates))
            wait_until((root / "outbox" / f"{seed}{CERTIFICATE}").exists)
            times.append(time.perf_counter() - started)
    print(f"latency: {gates} gates from drop to certificate in {statistics.median(times):.2f} s (median)")
    print(f"  at worst {max(times):.2f} s; the call with no daemon takes {peer:.3f} s")


def kills(root: Path, files: int = 200, rounds: int = 20) -> None:
    """Results are taken away as they appear, so that one delivered twice would be seen twice."""
    sources = {str(seed): program(seed, 100) for seed in range(files)}
    undropped, generator, arrivals = list(sources), random.Random(0), Counter[str]()

    def collect() -> int:
        for entry in os.listdir(root / "outbox") if (root / "outbox").exists() else ():
            if (name := entry.removesuffix(CERTIFICATE)) != entry:
                check_result(root, name, sources[name])
                arrivals[name] += 1
                (root / "outbox" / f"{name}.qasm").unlink()
                (root / "outbox" / entry).unlink()
        return len(arrivals)

    caught = 0
    for round_number in range(rounds):
        with daemon(root, warm=False) as process:
            for name in (undropped.pop() for _ in range(files // rounds)):
                (root / "inbox" / f"{name}.qasm").write_bytes(sources[name])
            if round_number % 4 == 0:  # during start-up, recovery or claiming
                time.sleep(2 * generator.random())
            else:
                target = generator.randint(collect() + 1, files - len(undropped) - 3)
                wait_until(lambda target=target: collect() >= target, 0.001)
                time.sleep(generator.random() / 100)
            for worker in process.children() if generator.random() < 0.5 else ():
                with contextlib.suppress(psutil.NoSuchProcess):
                    worker.kill()
        caught += read_status(root)["active"]
    command = [sys.executable, "-m", "qasm_optimizer", "watch", str(root), "--once", "--time-limit", "0"]
    subprocess.run(command, check=True, stderr=subprocess.DEVNULL)
    collect()
    require(arrivals == Counter(sources.keys()), "not every result arrived exactly once")
    require(not os.listdir(root / "outbox"), "something partial is left in the outbox")
    check_archive(root, sources)
    print(f"kills: {files} files, {rounds} SIGKILLs that caught {caught} active jobs; each result arrived once, whole")


def main() -> None:
    runs = {run.__name__: run for run in (throughput, latency, kills)}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("runs", nargs="*", metavar="RUN", help=f"any of {', '.join(runs)} (default: all)")
    parser.add_argument("--folder", help="on the disk to measure (default: the temporary folder)")
    arguments = parser.parse_args()
    if unknown := set(arguments.runs) - runs.keys():
        parser.error(f"unknown run {unknown.pop()!r}")
    for name in arguments.runs or runs:
        with tempfile.TemporaryDirectory(dir=arguments.folder) as folder:
            runs[name](Path(folder) / "root")


if __name__ == "__main__":
    main()
