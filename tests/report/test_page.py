import copy
from html.parser import HTMLParser

import pytest

from qasm_optimizer import InputError
from qasm_optimizer.hardware import profile_from_json
from qasm_optimizer.report import render_report
from tests.pipeline.helpers import EXAMPLES, V2, run

MARKUP = '<script>alert("x")</script>'


class Page(HTMLParser):
    def __init__(self, certificate, title="job"):
        super().__init__()
        self.elements, self.text = [], ""
        self.feed(render_report(certificate, title))

    def handle_starttag(self, name, attributes):
        self.elements.append((name, dict(attributes)))

    def handle_data(self, data):
        self.text += f"{data}\n"

    def count(self, kind):
        return sum(kind in attributes.get("class", "").split() for _, attributes in self.elements)


@pytest.fixture(scope="module")
def routed():
    return run(EXAMPLES / "fourier.qasm", EXAMPLES / "lab_device.toml").certificate


def test_the_page_shows_the_job_and_loads_nothing(routed):
    page = Page(routed)
    assert [attributes["aria-label"] for name, attributes in page.elements if name == "svg"] == [
        "The best cost against time",
        "Two-qubit gates on each pair of qubits",
        "The circuit before",
        "The circuit after",
    ]
    assert (page.count("qubit"), page.count("used") + page.count("unused")) == (6, 7)
    assert page.count("used") == len(routed["report"]["after"]["pairs"])
    assert page.count("statement") == 2 * 5
    assert "Proved equivalent" in page.text
    assert f"end on {routed['layout']['final']}" in page.text
    assert not any(
        {"src", "href"} & set(attributes) or name in ("script", "link") for name, attributes in page.elements
    )


def test_a_user_s_text_stays_text():
    profile = profile_from_json({"name": "x", "gates": {"h": 1, "rz": 1, "cx": 1}})
    certificate = run(V2 + "opaque magic a; magic q[0]; h q[0];", profile).certificate
    certificate["profile"]["name"] = certificate["passed_through"][0]["text"] = MARKUP
    certificate["warnings"] = certificate["report"]["after"]["drawing"]["wires"] = [MARKUP]
    certificate["stages"][0]["name"] = certificate["seed"] = MARKUP
    page = Page(certificate, MARKUP)
    assert "script" not in [name for name, _ in page.elements]
    assert page.text.count(MARKUP) == 9


def test_an_approximation_is_not_called_equivalent():
    page = Page(run(V2 + "rz(0.3) q[0];", "t-count", epsilon=0.01).certificate)
    assert "Approximate, within" in page.text
    assert "Proved equ" not in page.text


@pytest.mark.parametrize(
    ("text", "profile", "remark"),
    [
        (V2, None, "No gates."),
        (V2 + "h q; t q;" * 40, "gate-count", "Too large to draw"),
        (V2 + "cz q[0],q[1];", "heavy-hex", "The thicker"),
    ],
)
def test_empty_and_large_jobs_have_a_page(text, profile, remark):
    assert remark in Page(run(text, profile).certificate).text


@pytest.mark.parametrize("damage", [None, "text", [[]], {}, float("nan")])
def test_any_damaged_key_gives_a_page_or_bad_input(routed, damage):
    refused = set()
    for key in routed:
        try:
            assert render_report(copy.copy(routed) | {key: damage}, "job").startswith("<!doctype html>")
        except InputError:
            refused.add(key)
    assert {"before", "equivalence", "report"} <= refused
