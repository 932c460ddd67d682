import itertools

import pytest

from tests.service.harness import Daemon


@pytest.fixture
def start(tmp_path):
    """Starts daemons on one root, and kills what is left of them after the test."""
    daemons, numbers = [], itertools.count()

    def start(*arguments, root=tmp_path / "root", **config):
        daemons.append(Daemon(tmp_path / f"daemon-{next(numbers)}", *arguments, root=root, **config))
        return daemons[-1]

    yield start
    for daemon in daemons:
        daemon.kill()


@pytest.fixture(scope="session")
def daemon(tmp_path_factory):
    """One daemon for all the tests that do it no harm. Each keeps to file names of its own."""
    home = tmp_path_factory.mktemp("daemon")
    (home / "library").mkdir()
    shared = Daemon(home, include_folders=["library"], max_time_limit=30, cautious_settle_seconds=0.5)
    shared.idle_workers()
    yield shared
    shared.kill()
