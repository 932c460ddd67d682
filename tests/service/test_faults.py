"""Each fault against real processes and a real filesystem."""

import contextlib
import os
import random
import shutil
import signal
import socket
import subprocess
import sys
import time

import psutil
import pytest

from qasm_optimizer.service.status import read_status
from tests.service.harness import drop, files_under, has_ended, program, tmpfs, wait_for


def test_a_job_is_retried_after_its_worker_dies_and_fails_with_the_cause_in_the_end(start):
    daemon = start(attempts=2, workers=2)
    killed = []
    for path in ("killer.qasm", "survivor.qasm"):
        workers = daemon.idle_workers(2, besides=killed)
        for worker in workers:
            os.kill(worker, signal.SIGSTOP)
        daemon.drop(path, program(1))
        killed.append(daemon.worker_of(path))
        os.kill(killed[-1], signal.SIGKILL)
        killed.append(daemon.worker_of(path, besides=killed))
        os.kill(killed[-1], signal.SIGKILL if path == "killer.qasm" else signal.SIGCONT)
    daemon.result("survivor.qasm", program(1))
    error = daemon.error("killer.qasm")
    assert (error["kind"], error["attempts"]) == ("worker_died", 2)
    assert "SIGKILL" in error["cause"]
    assert (daemon.root / "failed/killer.qasm").read_bytes() == program(1)


def test_the_hard_limits_end_a_job_and_not_the_daemon(start):
    daemon = start()
    for number, (kind, limit) in enumerate(
        {"time_limit": {"overtime_seconds": 0.5}, "memory_limit": {"memory_mb": 20}}.items()
    ):
        worker = daemon.freeze_worker()
        daemon.configure(**limit)
        daemon.process.send_signal(signal.SIGHUP)
        daemon.wait_for(lambda number=number: len(daemon.events("reloaded")) > number)
        daemon.drop(f"{kind}.qasm", program(1))
        error = daemon.error(f"{kind}.qasm")
        assert (error["kind"], error["attempts"]) == (kind, 1)
        assert next(iter(limit)) in error["cause"]
        assert has_ended(worker)


def test_a_frozen_worker_dies_with_its_daemon_and_another_daemon_takes_the_job_over(start):
    first = start()
    worker = first.freeze_worker()
    first.drop("a.qasm", program(1))
    first.worker_of("a.qasm")
    second = start()
    second.idle_workers()
    assert not second.events("done")
    first.kill()
    wait_for(lambda: has_ended(worker))
    second.result("a.qasm", program(1))


def test_a_workers_children_die_with_the_lifeline():
    script = (
        "import subprocess, sys, time\n"
        "from qasm_optimizer.service.worker_main import _die_with\n"
        "_die_with(0)\n"
        "print(subprocess.Popen(['sleep', '600'], stdin=subprocess.DEVNULL).pid, flush=True)\n"
        "time.sleep(600)"
    )
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", script], start_new_session=True, **pipes) as worker:
        child = int(worker.stdout.readline())
        worker.stdin.close()
        assert worker.wait(60) == -signal.SIGKILL
    wait_for(lambda: has_ended(child))


def test_two_daemons_share_a_flood_and_do_each_job_once(start):
    daemons = [start(), start()]
    for daemon in daemons:
        daemon.idle_workers()
    sources = {f"{seed % 3}/{seed}.qasm": program(seed) for seed in range(150)}
    for path, source in sources.items():
        daemons[0].drop(path, source)
    for path, source in sources.items():
        daemons[0].result(path, source)
    done = [[event["file"] for event in daemon.events("done")] for daemon in daemons]
    assert all(done)
    assert sorted(done[0] + done[1]) == sorted(sources)
    assert files_under(daemons[0].root / "archive") == sources


def test_sigkill_at_random_moments_loses_and_repeats_nothing(start, tmp_path):
    """The test is a reader that takes each result away as it appears, so a repeat would show as a second arrival."""
    root, generator, arrivals = tmp_path / "root", random.Random(0), []
    sources = {f"{seed}.qasm": program(seed) for seed in range(60)}
    for path, source in sources.items():
        drop(root, path, source)

    def collect(daemon):
        for marker in (root / "outbox").glob("*.certificate.json"):
            path = marker.name.replace(".certificate.json", ".qasm")
            daemon.result(path, sources[path])
            arrivals.append(path)
            (root / "outbox" / path).unlink()
            marker.unlink()
        return len(arrivals)

    for kill in range(4):
        daemon, target = start(), min(len(arrivals) + 5, len(sources))
        if kill == 0:  # in the middle of claiming
            daemon.wait_for(lambda: len(os.listdir(root / "inbox")) < len(sources))
        else:
            daemon.wait_for(lambda daemon=daemon, target=target: collect(daemon) >= target)
            time.sleep(generator.random() / 50)
        for process in psutil.Process(daemon.process.pid).children() if kill % 2 else ():
            with contextlib.suppress(psutil.NoSuchProcess):
                process.kill()
        daemon.kill()
    last = start("--once")
    assert last.exit_status() == 0
    collect(last)
    assert sorted(arrivals) == sorted(sources)
    assert files_under(root / "archive") == sources
    assert files_under(root / "outbox") == files_under(root / "failed") == files_under(root / ".spool/v1/active") == {}
    assert os.listdir(root / ".spool/v1/queue") == []


def test_a_full_disk_loses_nothing_and_heals(start, tmp_path):
    with tmpfs(tmp_path / "root", "1m") as root:
        daemon = start()
        worker = daemon.freeze_worker()
        daemon.drop("running.qasm", program(1))
        daemon.worker_of("running.qasm")
        daemon.drop(".waiting", program(2))
        with (root / "ballast").open("wb", buffering=0) as ballast:

            def fill_until_blocked(subject):
                with contextlib.suppress(OSError):
                    ballast.write(bytes(2**20))
                return [event for event in daemon.events("blocked") if event["what"] == subject]

            fill_until_blocked("")
            os.kill(worker, signal.SIGCONT)
            assert "No space left" in daemon.wait_for(lambda: fill_until_blocked("storing results"))[0]["cause"]
            (root / "inbox/.waiting").rename(root / "inbox/waiting.qasm")
            daemon.wait_for(lambda: fill_until_blocked("claiming files"))
        assert files_under(root / "outbox") == files_under(root / "failed") == {}
        (root / "ballast").unlink()
        daemon.result("running.qasm", program(1))
        daemon.result("waiting.qasm", program(2))
        daemon.wait_for(lambda: not daemon.state()["problems"])
        assert files_under(root / "archive") == {"running.qasm": program(1), "waiting.qasm": program(2)}


def test_a_read_only_outbox_on_another_mount_heals(start, tmp_path):
    with tmpfs(tmp_path / "root/outbox", "1m") as outbox:
        subprocess.run(["mount", "-o", "remount,ro", outbox], check=True)
        daemon = start()
        daemon.drop("a.qasm", program(1))
        assert "Read-only" in daemon.wait_for(lambda: daemon.events("blocked"))[0]["cause"]
        subprocess.run(["mount", "-o", "remount,rw", outbox], check=True)
        daemon.result("a.qasm", program(1))
        assert sorted(os.listdir(outbox)) == ["a.certificate.json", "a.qasm"]
        assert len(daemon.events("done")) == 1


def test_an_inbox_on_another_mount_is_refused_at_the_start(start, tmp_path):
    with tmpfs(tmp_path / "root/inbox", "1m"):
        daemon = start()
        assert daemon.exit_status() == 2
        assert "another mount" in daemon.log


def test_a_blocked_folder_of_the_outbox_holds_up_no_other_and_is_never_followed(daemon, tmp_path):
    (daemon.root / "outbox/blocked").symlink_to(tmp_path)
    daemon.drop("blocked/a.qasm", program(20))
    daemon.wait_for(lambda: any("outbox/blocked" in cause for cause in daemon.state()["problems"].values()))
    daemon.optimized("not-blocked.qasm", program(21))
    assert os.listdir(tmp_path) == []
    (daemon.root / "outbox/blocked").unlink()
    daemon.result("blocked/a.qasm", program(20))


def test_once_gives_up_on_an_unwritable_outbox_and_the_next_run_delivers(start, tmp_path):
    drop(tmp_path / "root", "a.qasm", program(1))
    (tmp_path / "root/outbox").write_text("not a folder")
    blocked = start("--once")
    assert blocked.exit_status() == 2
    assert "outbox" in blocked.events("gave_up")[0]["cause"]
    (tmp_path / "root/outbox").unlink()
    again = start("--once")
    assert again.exit_status() == 0
    again.result("a.qasm", program(1))
    assert not again.events("worker_ready")


def test_deleted_folders_come_back_and_are_watched_again(start):
    daemon = start(poll_seconds=0.2)
    daemon.idle_workers()
    for seed, folder in enumerate(["inbox", "outbox", "archive", ".spool", "."]):
        daemon.wait_for(lambda: not read_status(daemon.root)["active"])
        shutil.rmtree(daemon.root / folder, ignore_errors=True)
        daemon.optimized(f"{seed}.qasm", program(seed))
    (daemon.root / "inbox").rename(daemon.root / "old-inbox")
    daemon.configure(poll_seconds=3600)
    daemon.wait_for((daemon.root / "inbox").is_dir)
    daemon.process.send_signal(signal.SIGHUP)
    daemon.wait_for(lambda: daemon.events("reloaded"))
    daemon.optimized("by-event.qasm", program(10))
    time.sleep(1)  # past the short spell of polling that follows a claim
    daemon.optimized("by-event-alone.qasm", program(11))


@pytest.mark.parametrize("kind", ["symbolic link", "named pipe", "socket"])
def test_what_is_not_a_regular_file_fails_unopened(daemon, tmp_path, monkeypatch, kind):
    (tmp_path / "private.qasm").write_bytes(program(22))
    monkeypatch.chdir(daemon.root / "inbox")
    name = f"{kind}.qasm"
    if kind == "symbolic link":
        os.symlink(tmp_path / "private.qasm", name)
    elif kind == "named pipe":
        os.mkfifo(name)
    else:
        with socket.socket(socket.AF_UNIX) as listener:
            listener.bind(name)
    error = daemon.error(name)
    assert kind in error["cause"] and error["input"]["sha256"] is None
    assert os.path.lexists(daemon.root / "failed" / name)
    assert files_under(tmp_path) == {"private.qasm": program(22)}


def test_linked_and_bottomless_folders_are_not_entered(daemon, tmp_path):
    (tmp_path / "private.qasm").write_bytes(program(23))
    (daemon.root / "inbox/elsewhere").symlink_to(tmp_path)
    (daemon.root / "inbox/loop").symlink_to(".")
    daemon.drop("d/" * 100 + "a.qasm", program(23))
    daemon.wait_for(lambda: {"elsewhere", "loop", "d/" * 32 + "d"} <= set(daemon.state()["ignored"]))
    assert os.listdir(tmp_path) == ["private.qasm"]


def test_a_damaged_result_cache_is_rebuilt(daemon):
    daemon.optimized("damaged/a.qasm", program(24))
    for entry in (daemon.root / ".spool/v1/cache").iterdir():
        entry.write_bytes(entry.read_bytes().replace(b"q[0]", b"q[1]"))
    for name in ("b", "c"):
        daemon.optimized(f"damaged/{name}.qasm", program(24))
    cached = [event.get("cached") for event in daemon.events("done") if event["file"].startswith("damaged/")]
    assert cached == [None, None, True]
