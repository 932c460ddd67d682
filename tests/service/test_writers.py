"""Files that are still being written."""

import os
import shutil
import signal

import pytest

from tests.service.harness import files_under, program

HEAD, TAIL = program(1), b"cx q[0],q[2];\n"


def test_a_writer_that_pauses_at_a_statement_boundary_is_waited_for(daemon):
    with (daemon.root / "inbox/paused.qasm").open("wb", buffering=0) as file:
        file.write(HEAD)
        os.utime(file.fileno(), (0, 0))  # as if the pause had lasted for years
        daemon.wait_for(lambda: "paused.qasm" in daemon.state()["being_written"])
        daemon.optimized("after-paused.qasm", program(2))
        assert (daemon.root / "inbox/paused.qasm").exists()
        file.write(TAIL)
    daemon.result("paused.qasm", HEAD + TAIL)


def test_a_program_waits_for_the_writer_of_its_side_file(daemon):
    with (daemon.root / "inbox/slow-side.options.toml").open("wb", buffering=0) as file:
        daemon.drop("slow-side.qasm", HEAD)
        daemon.wait_for(lambda: "slow-side.qasm" in daemon.state()["being_written"])
        file.write(b"seed = 9\n")
    assert daemon.result("slow-side.qasm", HEAD)["seed"] == 9


def test_editing_a_hard_linked_drop_later_does_not_alter_the_archive(daemon):
    mine = daemon.root.parent / "mine.qasm"
    mine.write_bytes(HEAD)
    os.link(mine, daemon.root / "inbox/linked.qasm")
    daemon.result("linked.qasm", HEAD)
    mine.write_bytes(b"")
    assert (daemon.root / "archive/linked.qasm").read_bytes() == HEAD


@pytest.mark.skipif(os.geteuid() != 0 or not shutil.which("setpriv"), reason="it needs a file of another user")
def test_without_the_right_to_a_lease_events_tell_of_the_writer(start):
    daemon = start(prefix=["setpriv", "--bounding-set=-lease"], cautious_settle_seconds=3600)
    daemon.idle_workers()
    with (daemon.root / "inbox/.a").open("wb", buffering=0) as file:
        os.fchown(file.fileno(), 12345, 12345)
        (daemon.root / "inbox/.a").rename(daemon.root / "inbox/a.qasm")
        file.write(HEAD)
        daemon.wait_for(lambda: daemon.state()["being_written"] == ["a.qasm"])
        file.write(TAIL)
    daemon.result("a.qasm", HEAD + TAIL)


def test_bytes_that_an_unseen_writer_adds_after_the_claim_are_never_lost(start, tmp_path):
    """As from another machine: the files were opened where no event shows it, and leases are not consulted."""
    daemon = start(network=True, cautious_settle_seconds=0.2)
    worker = daemon.freeze_worker()
    with (tmp_path / "a.qasm").open("wb", buffering=0) as file:
        file.write(HEAD)
        (tmp_path / "a.qasm").rename(daemon.root / "inbox/a.qasm")
        daemon.worker_of("a.qasm")
        file.write(TAIL)  # while the job runs
        os.kill(worker, signal.SIGCONT)
        daemon.result("a.qasm", HEAD + TAIL)
        assert len(daemon.events("done")) == 1

        file.write(TAIL)  # after the job has been published
        daemon.result("a.qasm", HEAD + 2 * TAIL)
    assert set(files_under(daemon.root / "archive").values()) == {HEAD + 2 * TAIL}
