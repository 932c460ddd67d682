"""Files as people save them, includes, errors and limits."""

import codecs
import gc
import hashlib
import random
import re
import subprocess
import sys
import tracemalloc
from unittest import mock

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from qiskit import qasm2

from qasm_optimizer.errors import InputError
from qasm_optimizer.qasm import Limits, plain, read_program, write_program
from qasm_optimizer.text import decode, is_qasm_file, suggest
from tests.qasm.helpers import V2, V3, gates, names, rewritten, shape

SAVED = {
    **{name: (lambda text, name=name: text.encode(name)) for name in ("utf-8-sig", "utf-16", "utf-32", "cp1252")},
    **{name: (lambda text, name=name: text.encode(name)) for name in ("utf-16-le", "utf-16-be", "utf-32-be")},
    "utf-16-be with a mark": lambda text: codecs.BOM_UTF16_BE + text.encode("utf-16-be"),
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "cr": lambda text: text.replace("\n", "\r").encode(),
    "no final newline": lambda text: text.rstrip().encode(),
    "no version line": lambda text: text.replace("OPENQASM", "// OPENQASM").encode(),
    "dos end mark": lambda text: text.encode() + b"\x1a",
    "no-break spaces": lambda text: text.replace("h q", "h\xa0q").encode(),
}


@pytest.mark.parametrize("way", SAVED)
@pytest.mark.parametrize("header", [V2, V3], ids=["2", "3"])
def test_every_way_of_saving_gives_the_same_program(header, way):
    text = f"// © Müller – 5 €\n{header}h q[0]; // é\nrx(1/2) q[1];\nmeasure q -> c;\n"
    program = read_program(SAVED[way](text))
    assert shape(program.body) == shape(read_program(text).body)
    assert write_program(program).startswith("// © Müller – 5 €\n")


@pytest.mark.parametrize("code_page", ["cp1251", "shift_jis", "gbk", "cp866"])
def test_any_code_page_may_appear_in_comments_beside_utf_8_names(code_page):
    data = "// схема\n".encode(code_page) + "input float θ; qubit q; rz(θ) q;".encode()
    assert gates(read_program(data))[0].operation.angles[0].terms[0][0] == "θ"


def test_a_name_in_a_code_page_is_not_guessed():
    with pytest.raises(InputError, match=r"1:13: .* save the file as UTF-8"):
        read_program("input float θ;".encode("cp1253"))


@pytest.mark.parametrize(("data", "cause"), [(b"\x7fELF\x02\0\0", "not a text file"), (b"\xff\xfeh\0x", "cut short")])
def test_what_is_not_text_is_refused(data, cause):
    with pytest.raises(InputError, match=f"^a.qasm:1:.*{cause}"):
        decode(data, "a.qasm")


def test_file_names():
    assert all(map(is_qasm_file, ["a.qasm", "mon été.QASM", "a.qasm2", "a b.Qasm3"]))
    assert not any(map(is_qasm_file, ["a.qasm.tmp", "qasm", "a.inc"]))


@pytest.mark.parametrize(("word", "meant"), [("gatse", "gates"), ("CZ", "cz"), ("zc", "cz"), ("banana", None)])
def test_suggestions(word, meant):
    assert suggest(word, ["gates", "name", "cz"]) == (f"; did you mean '{meant}'?" if meant else "")


@pytest.mark.parametrize(
    ("header", "line", "cause"),
    [
        (V2, "→hh q[0];", "the gate 'hh' is not declared; did you mean"),
        (V2, "→mesure q -> c;", "did you mean 'measure'"),
        (V2, "h →qq[0];", "'qq' is not declared; did you mean 'q'"),
        (V2, "h q[→4];", "4 is out of range for 'q', of size 4"),
        (V2, "h q[→-1];", "whole number"),
        (V2, "h →c[0];", "not a qubit"),
        (V2, "cx q[1],→q[1];", "used twice"),
        (V2, "→cx q[1];", "acts on 2 qubits"),
        (V2, "→rz q[1];", "takes 1 angle"),
        (V2, "h q[0]→", "expected ';'"),
        (V2, "h q[0]→；", r"U\+FF1B"),
        (V2, "rz(→1/0) q[0];", "division by zero"),
        (V2, "rz(→pi/0) q[0];", "division by zero"),
        (V2, "rz(→sqrt(-1)) q[0];", "no real value"),
        (V2, "rz(→nan) q[0];", "not declared"),
        (V2, "rz(→1e999) q[0];", "too large"),
        (V2, "qreg r[3]; cx →q,r;", "differ in size"),
        (V2, "creg d[3]; measure q -> →d;", "4 qubits are measured into 3 bits"),
        (V2, "qreg →c[1];", "already declared"),
        (V2, "gate g a { →g a; }", "not declared"),
        (V2, "gate g a { rz(→w) a; }", "not declared"),
        (V2, "gate g a { h →q; }", "not declared"),
        (V2, "gate g a { barrier a; h a →}", "expected ';'"),
        (V2, "gate g(w) a { rz(→1/w) a; } g(0) q[0];", "division by zero"),
        (V2, "gate g a { } gate →g a { h a; }", "already defined"),
        (V2, "if(→d==1) x q;", "not declared"),
        (V2, "→if(c==1) if(c==2) x q;", "single operation"),
        (V2, "→/* never", "never closed"),
        (V2, "→OPENQASM 2.0;", "must come first"),
        (V2, 'include →"qelib.inc";', "did you mean 'qelib1.inc'"),
        (V2, "→}", "expected a statement"),
        (V3, "if (c[0]) →{ x q;", "never closed"),
        (V3, "if (→d) x q;", "not declared"),
        (V3, "→break;", "only allowed in a loop"),
        (V3, "{ →qubit r; }", "top level"),
        (V3, "const int n = 1; →n = 2;", "cannot be assigned"),
        (V3, "array[int[8], 2] a = {1, 2 →3};", "not valid OpenQASM 3"),
        (V3, "extern f(int →a);", "not valid OpenQASM 3"),
        (V3, "def f(qubit a, qubit b) { } f(q[0], →q[0]);", "twice"),
        (V3, "int n; qubit[→n] r;", "must be a constant"),
        (V3, "{ int n; } rz(→n) q;", "not declared"),
        ("\n" * 4, "OPENQASM →4.0;", "not supported"),
    ],
)
def test_errors_name_the_place_and_the_cause(header, line, cause):
    """The arrow marks the column."""
    with pytest.raises(InputError, match=cause) as caught:
        read_program(header + line.replace("→", "") + "\n\n", file="a.qasm")
    error = caught.value
    assert (error.file, error.line, error.column) == ("a.qasm", 5, line.index("→") + 1)
    assert error.source_line == line.replace("→", "")


@pytest.mark.parametrize("text", ["", " \n// nothing\n"])
def test_an_empty_file_is_refused(text):
    with pytest.raises(InputError, match="no OpenQASM statement"):
        read_program(text)


def test_local_includes_are_read_in_place(tmp_path):
    (tmp_path / "lib").mkdir()
    (tmp_path / "lib" / "a é.inc").write_text('include "b.inc";\ngate g a { f a; f a; }', encoding="utf-16")
    (tmp_path / "lib" / "b.inc").write_bytes(b"gate f a { t a; }")
    text = V2 + 'include "lib/a é.inc"; include "lib\\b.inc"; g q[0];'
    program = read_program(text, include_folders=[tmp_path])
    assert names(program) == ["t", "t"]
    assert program.includes[1] == ("b.inc", hashlib.sha256(b"gate f a { t a; }").hexdigest())
    assert rewritten(text, include_folders=[tmp_path]).count("include") == 1


def test_an_error_in_an_include_names_that_file(tmp_path):
    (tmp_path / "b.inc").write_text("\ngate f a { nope a; }")
    with pytest.raises(InputError, match=r"^b\.inc:2:12: "):
        read_program(V2 + 'include "b.inc";', file="a.qasm", include_folders=[tmp_path])


@pytest.mark.parametrize("name", ["../outside.inc", "{}/outside.inc", "link.inc", ".", "loop", "x" * 5000])
def test_includes_stay_inside_their_folders(tmp_path, name):
    root = tmp_path / "root"
    root.mkdir()
    (tmp_path / "outside.inc").write_text("gate f a { }")
    (root / "link.inc").symlink_to(tmp_path / "outside.inc")
    (root / "loop").symlink_to(root / "loop")
    with pytest.raises(InputError, match="cannot find"):
        read_program(f'{V2}include "{name.format(tmp_path)}";', include_folders=[root])


@pytest.mark.parametrize(
    ("limit", "value", "text"),
    [
        ("file_bytes", len(V2), V2),
        ("qubits", 24, V2 + "qreg r[20];"),
        ("gates", 7, V2 + "h q; x q[0]; x q[0]; x q[0];"),
        ("statements", 7, V2 + "measure q -> c;"),
        ("nesting", 3, V2 + "rz(((1+1))) q[0];"),
        ("number_bits", 101, V3 + "const int n = 2**100;"),
    ],
)
def test_limits_are_configurable_and_exact(limit, value, text):
    assert read_program(text, limits=Limits(**{limit: value})).num_qubits
    with pytest.raises(InputError, match=f"the limit '{limit}' is {value - 1}"):
        read_program(text, limits=Limits(**{limit: value - 1}))


def test_default_limits_are_above_real_use():
    limits = Limits()
    assert limits.file_bytes >= 256 * 2**20 and limits.qubits >= 10_000 and limits.gates >= 10**7
    with pytest.raises(InputError, match="positive"):
        Limits(gates=0)


def _doubling(first):
    definitions = "".join(f"gate g{n + 1}(w) a {{ g{n}(2*w) a; g{n}(2*w+1) a; }}" for n in range(60))
    return f"gate g0(w) a {{ {first} }}{definitions} g60(1) q[0];"


EXCESSIVE = [
    ("gates", V2 + _doubling("x a;")),
    ("gates", V2 + _doubling("")),
    ("gates", V2 + "qreg r[90000]; gate g a {" + "x a;" * 1000 + "} g r;"),
    ("qubits", V2 + "qreg r[10000000000];"),
    ("qubits", "h $10000000000;"),
    ("qubits", "def f(qubit[10000000000] a) { }"),
    ("statements", V2 + "qreg r[90000];" + "barrier r;" * 100),
    ("number_bits", V3 + "rz(9**9**9) q[0];"),
    ("number_bits", V2 + "rz(9^9^9) q[0];"),
    ("number_bits", V3 + "const int n = 1 << 10000000000;"),
    ("number_bits", V2 + f"if(c=={'9' * 1_000_000}) x q;"),
    ("nesting", V2 + f"rz({'(' * 100_000}1{')' * 100_000}) q[0];"),
    ("nesting", V2 + f"rz({'-' * 100_000}1) q[0];"),
    ("nesting", V3 + f"array[int, 1] a = {'{' * 100_000}"),
    ("nesting", V3 + "if (true) " * 100_000),
    ("nesting", V3 + "{" * 100_000),
    ("name_length", V2 + f"qreg {'r' * 1_000_000}[90000];"),
    ("nesting", V3 + "inv @ " * 100_000),
    ("nesting", V2 + "gate g0 a { }" + "".join(f"gate g{n + 1} a {{ g{n} a; }}" for n in range(5000))),
    ("nesting", V2 + 'include "cycle.inc";'),
    ("includes", V2 + 'include "0.inc";'),
    ("file_bytes", V2 + 'include "huge.inc";'),
]
_UNDER_CAPS = """
import pathlib, resource, sys
from qasm_optimizer.errors import InputError
from qasm_optimizer.qasm import read_program
resource.setrlimit(resource.RLIMIT_DATA, (2**30, 2**30))
resource.setrlimit(resource.RLIMIT_CPU, (20, 20))
folder = pathlib.Path(sys.argv[1])
for path in sorted(folder.glob("*.qasm")):
    try:
        print(read_program(path.read_bytes(), include_folders=[folder]).num_qubits)
    except InputError as error:
        print(error.cause)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="the caps are Linux resource limits")
def test_each_excess_is_refused_by_name_under_caps_on_memory_and_time(tmp_path, monkeypatch):
    (tmp_path / "cycle.inc").write_text('include "cycle.inc";')
    for number in range(61):
        (tmp_path / f"{number}.inc").write_text(f'include "{number + 1}.inc";' * 2 if number < 60 else "")
    with open(tmp_path / "huge.inc", "wb") as sparse:
        sparse.truncate(2**31)
    for number, (_, text) in enumerate(EXCESSIVE):
        (tmp_path / f"{number:02}.qasm").write_text(text)
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "1")
    run = subprocess.run([sys.executable, "-c", _UNDER_CAPS, tmp_path], capture_output=True, text=True, check=True)
    for (limit, _), cause in zip(EXCESSIVE, run.stdout.splitlines(), strict=True):
        assert f"the limit '{limit}'" in cause


def test_long_but_flat_text_is_within_the_limits():
    [(operation, _)] = gates(read_program(f"{V2}rz({'+'.join(['1'] * 5000)}) q[0];"))
    assert operation.angles[0].radians == 5000


def test_common_statements_do_not_load_the_slow_parser():
    body = "input float w; gate g a { h a; } g q; rz(w) q[0]; c = measure q; reset q; barrier; if (c == 1) { x q; }"
    script = (
        "import sys; from qasm_optimizer.qasm import *; read_program(sys.argv[1]); print('openqasm3' in sys.modules)"
    )
    assert subprocess.check_output([sys.executable, "-c", script, V3 + body], text=True) == "False\n"


FAULTS = [
    *(f"rz({angle}) q[0];" for angle in ("1_0_", "inf", "NaN", "٣", "", "0.5,0.5", "0.5;0.5", ",0.5*pi", "0.5*pi*pix")),
    *("rz(0.5;", "rz(0.5) q[9];", "rz)0.5( q[0];", "rz(0.5( q[0];", "rz(0.5)(0.5) q[0];", "rz(0.5) q[0],q[1];"),
    *("h(0.5) q[0];", "rz q[0];", "u2(0.5) q[0]; rz(0.5,0.5) q[0];", "crz(0.5) q[0],q[0];"),
]


@pytest.mark.parametrize("unit", ["", "*pi"])
@pytest.mark.parametrize("fault", FAULTS)
def test_a_fault_among_many_distinct_angles_is_found(fault, unit):
    rotations = "".join(f"rz(0.{number}{unit}) q[0];\n" for number in range(1, 5001))
    with pytest.raises(InputError) as caught:
        read_program(f"{V2}{rotations}{fault}\n{rotations}")
    assert caught.value.line == 5005


def many_distinct_angles(count):
    rng = random.Random(1)
    forms = [
        "rz({0!r}) q[1];",
        "u3({0!r},{1!r}*pi, -{1!r}) q[0];",
        "crz({0:.6f}*pi) q[2],q[0];",
        "u2(pi/3,{1!r}) q[3];",
    ]
    return V2 + "\n".join(rng.choice(forms).format(rng.uniform(-2, 2), rng.random()) for _ in range(count))


def test_many_distinct_angles_are_read_as_qiskit_reads_them():
    text = many_distinct_angles(6000)
    theirs = qasm2.loads(text)
    for (operation, qubits), their in zip(gates(read_program(text)), theirs.data, strict=True):
        assert list(qubits) == [theirs.find_bit(qubit).index for qubit in their.qubits]
        assert [angle.value for angle in operation.angles] == pytest.approx(their.params, rel=0, abs=2e-15)


ANGLE_STYLES = ["{!r}", "{:.3e}", "{:.7f}*pi", "pi*{:.5f}", " {:.4f}*pi", "{:.0f}.*pi"]
ODD_LINES = [
    "// a comment; rz(0.5) q[0];",
    "rz(0.25) // (it goes on;\n q[1];",
    "/* // */ x q[0];",
    "/* rz(0.5) q[0]; */",
    "rz(-(0.25)) q[2];",
    "rz(0.5) q;",
    "rz(pi/2) q[1];",
    "barrier q;",
    "own(0.5) q[0];",
]


@settings(max_examples=150)
@given(
    st.lists(st.sampled_from(ANGLE_STYLES), min_size=1, max_size=2),
    st.sampled_from(["\n", " ", " // é (1); h q[0];\n"]),
    st.lists(st.sampled_from(ODD_LINES), max_size=3),
    st.integers(20, 900),
    st.integers(0, 2**32),
)
def test_stretches_are_read_as_qiskit_reads_them_wherever_they_are_cut(styles, separator, odd_lines, stretch, seed):
    rng = random.Random(seed)
    forms = rng.sample(["rz({}) q[1];", "u3({},{},{}) q[0];", "crz({}) q[2],q[0];", "cx q[3],q[1];"], rng.randint(1, 4))
    lines = [
        rng.choice(forms).format(*(rng.choice(styles).format(rng.uniform(-2, 2)) for _ in range(3))) + separator
        for _ in range(80)
    ]
    for line in odd_lines:
        lines.insert(rng.randrange(80), f"{line}\n")
    text = V2 + "gate own(w) a { rz(w) a; }\n" + "".join(lines)
    with mock.patch.multiple(plain, _STRETCH=stretch, _BATCH=4, _SAMPLE=2):
        ours = gates(read_program(text))
    theirs = qasm2.loads(re.sub(r"/\*.*?\*/", "", text))
    expected = [each for each in theirs.data if each.name != "barrier"]
    for (operation, qubits), their in zip(ours, expected, strict=True):
        assert operation.gate.name == {"own": "rz", "u3": "u"}.get(their.name, their.name)
        assert list(qubits) == [theirs.find_bit(qubit).index for qubit in their.qubits]
        assert [angle.value for angle in operation.angles] == pytest.approx(their.params, rel=0, abs=2e-15)


def test_a_program_is_freed_without_the_cycle_collector():
    text = many_distinct_angles(6000)
    read_program(text)
    gc.disable()
    tracemalloc.start()
    try:
        read_program(text.encode())
        left, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
        gc.enable()
    assert left < peak / 10
