from pathlib import Path

import pytest

from qasm_optimizer.errors import InputError
from qasm_optimizer.service.config import Config, load_config, read_job_options


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_a_config_as_people_save_it(tmp_path, encoding):
    text = '# café\r\nroot = "jobs"\r\nprofile = "p/lab.toml"\r\ninclude_folders = ["lib"]\r\n[limits]\r\nqubits = 50'
    (tmp_path / "c.toml").write_bytes(text.encode(encoding))
    config = load_config(tmp_path / "c.toml")
    assert (config.root, config.profile) == (tmp_path / "jobs", str(tmp_path / "p/lab.toml"))
    assert config.settings.include_folders == (str(tmp_path / "lib"),)
    assert config.settings.limits.qubits == 50


@pytest.mark.parametrize(
    ("text", "line", "cause"),
    [
        ("seed = 1\nwokers = 2", 2, "did you mean 'workers'?"),
        ("[limits]\ngates = 5\nqbits = 2", 3, "did you mean 'qubits'?"),
        ("\nworkers = 0", 2, "whole number from 1"),
        ("workers = true", 1, "whole number from 1"),
        ("poll_seconds = nan", 1, "must be a number"),
        ("network = 1", 1, "true or false"),
        ("time_limit = -1", 1, "at least 0"),
        ("time_limit = 1\nwork = 1", 2, "only one"),
        ('profile_folders = "x"', 1, "must be a list"),
        ("format_version = 2", 1, "reads format_version 1"),
        ("seed = 1\nseed = = 2", 2, "not valid TOML"),
    ],
)
def test_a_bad_config_is_refused_with_its_line(tmp_path, text, line, cause):
    (tmp_path / "c.toml").write_text(text)
    with pytest.raises(InputError) as raised:
        load_config(tmp_path / "c.toml")
    assert (raised.value.file, raised.value.line) == (str(tmp_path / "c.toml"), line)
    assert cause in raised.value.cause


@pytest.mark.parametrize("text", ['include_folders = ["/"]', "threads = 500", "[limits]\ngates = 1", "work = 1e9"])
def test_a_side_file_cannot_lift_a_limit(text):
    with pytest.raises(InputError):
        read_job_options(text.encode(), "a.options.toml", Config())


def test_the_shipped_config_loads_with_its_examples_switched_on(tmp_path):
    lines = (Path(__file__).parents[2] / "deploy/config.toml").read_text().splitlines()
    (tmp_path / "c.toml").write_text("\n".join(line.removeprefix("# ") for line in lines[1:]))
    assert load_config(tmp_path / "c.toml").archive_days == 90
    assert Config().archive_days is None and Config().metrics_port is None
