from concurrent.futures import ThreadPoolExecutor

import pytest

import qasm_optimizer
from qasm_optimizer.errors import InputError
from qasm_optimizer.service.client import submit
from tests.service.harness import HEADER, PATIENCE, files_under, program, sha256


def test_callers_with_one_name_each_get_their_own_result(daemon):
    def call(seed):
        return submit(program(seed), daemon.root, name="clients/same.qasm", timeout=PATIENCE, keep=False, seed=seed)

    with ThreadPoolExecutor(6) as pool:
        for seed, delivery in enumerate(pool.map(call, range(6))):
            assert delivery.certificate["input"]["sha256"] == sha256(program(seed))
            assert delivery.certificate["output"]["sha256"] == sha256(delivery.qasm.encode())
            assert delivery.certificate["seed"] == seed
    assert files_under(daemon.root / "outbox/clients") == {}


def test_a_file_under_a_profile(daemon, tmp_path):
    (tmp_path / "mine.qasm").write_bytes(program(1))
    delivery = qasm_optimizer.submit(tmp_path / "mine.qasm", daemon.root, profile="t-count", timeout=PATIENCE)
    assert delivery.certificate["profile"]["name"] == "t-count"
    assert delivery.path.name.startswith("mine-") and delivery.path.read_text() == delivery.qasm


def test_a_bad_program_raises_with_its_place(daemon):
    with pytest.raises(InputError) as raised:
        submit(f"{HEADER}qreg q[1];\nh r[0];\n", daemon.root, name="bell.qasm", timeout=PATIENCE)
    assert (raised.value.file, raised.value.line) == ("bell.qasm", 4)


def test_a_timeout_leaves_the_job_in_the_inbox(tmp_path):
    with pytest.raises(InputError, match="no inbox"):
        submit(program(1), tmp_path)
    (tmp_path / "inbox").mkdir()
    with pytest.raises(TimeoutError):
        submit(program(1), tmp_path, timeout=0)
    assert list(files_under(tmp_path).values()) == [program(1)]


@pytest.mark.parametrize("name", ["../a.qasm", "/a.qasm", ".a.qasm", "."])
def test_a_name_that_the_daemon_would_never_see_is_refused(tmp_path, name):
    (tmp_path / "inbox").mkdir()
    with pytest.raises(InputError, match="inside the inbox"):
        submit(program(1), tmp_path, name=name, timeout=0)
