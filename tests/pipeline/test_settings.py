import argparse
import json
from pathlib import Path

import pytest

from qasm_optimizer import InputError, Settings
from qasm_optimizer.cli.run_options import add_run_options, settings_from


def from_words(words, base=None):
    parser = argparse.ArgumentParser()
    add_run_options(parser)
    return settings_from(parser.parse_args(words.split()), base)


def test_settings_survive_json():
    changes = {"objective": "depth", "work": 2, "seed": 5, "solver": "highs", "threads": 3, "epsilon": 1e-3}
    changes |= {"horizon": {"max_qubits": 4}, "limits": {"qubits": 9}, "include_folders": [Path("lib")]}
    settings = Settings().updated(changes)
    assert Settings.from_json(json.loads(json.dumps(settings.to_json()))) == settings != Settings()
    assert (settings.horizon.max_qubits, settings.limits.qubits, settings.include_folders) == (4, 9, ("lib",))
    assert (settings.search_seconds, settings.thread_count) == (2, 3)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        *(
            ({"time_limit": value}, "time_limit")
            for value in (-1, float("nan"), float("inf"), "5", True, None, 10**400)
        ),
        *(({"seed": value}, "seed") for value in (-1, 1.5, 2**63, None)),
        *(({"epsilon": value}, "epsilon") for value in (0, 1, -0.1)),
        ({"threads": 0}, "threads"),
        ({"objective": "dpeth"}, "did you mean 'depth'"),
        ({"solver": ["scip"]}, "unknown solver"),
        ({"limits": {"qbits": 3}}, "did you mean 'qubits'"),
        ({"limits": 3}, "limits must be a table"),
        ({"horizon": {"passes": 0}}, "passes"),
        ({"include_folders": "lib"}, "list of paths"),
        ([], "must be a table"),
    ],
)
def test_nonsense_is_refused(changes, cause):
    with pytest.raises(InputError, match=cause):
        Settings.from_json(changes)


def test_options_override_only_what_they_name():
    base = Settings.from_json({"seed": 4, "work": 1, "limits": {"gates": 7}, "include_folders": ["a"]})
    assert from_words("", base) == base
    settings = from_words("--time-limit 0 --limit qubits=5 -I b --window-length 9", base)
    assert (settings.seed, settings.work, settings.time_limit, settings.include_folders) == (4, None, 0, ("a", "b"))
    assert (settings.limits.gates, settings.limits.qubits) == (7, 5)
    assert (settings.selected_pass, settings.horizon.window_length) == ("horizon", 9)


@pytest.mark.parametrize("words", ["--work 1 --time-limit 1", "--pass search --passes 2"])
def test_contradictory_options_are_refused(words):
    with pytest.raises(InputError):
        from_words(words)
