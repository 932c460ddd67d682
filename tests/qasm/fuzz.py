"""A fuzz target for the reader: any bytes are either refused with a place, or read, written and read back alike.

    python -m tests.qasm.fuzz CORPUS tests/qasm/programs/cases tests/qasm/programs/exporters -max_total_time=600

CORPUS is a scratch folder. The run needs atheris; the tests use the same target without it.
"""

import random
import re
import sys

_VOCABULARY = (
    "OPENQASM 3; include qreg creg qubit bit gate opaque def defcal cal extern box let const input int uint float "
    "angle array complex duration durationof if else for in while switch case default break continue return end "
    "measure reset barrier delay nop gphase ctrl negctrl inv pow pi sin q c i a w $0 h x cx rz U swap rzz "
    '( ) [ ] { } , ; : @ = == += -> ++ + - * / ** ^ % << ~ ! // /* */ 0 1 2 -1 0.5 1e308 10ns 0x1f "01" \n #pragma'
)
WORDS = _VOCABULARY.split(" ")


def check(data):
    """Whether `data` is a program. Raises if the reader or the writer is at fault."""
    from qasm_optimizer.errors import InputError
    from qasm_optimizer.qasm import Limits, read_program, write_program
    from tests.qasm.helpers import shape

    try:
        program = read_program(data, limits=Limits(qubits=200, gates=3000, statements=500, nesting=20))
    except InputError as error:
        assert error.line and error.column and error.cause
        return False
    again = read_program(write_program(program))
    assert shape(again.body, angles=False) == shape(program.body, angles=False)
    assert again.physical or program.physical or again.qubit_names == program.qubit_names
    return True


def mutated(text, rng):
    """`text` with a few tokens or statements inserted, replaced, moved or dropped."""
    pieces = re.findall(r"[^;]*;|[^;]+" if rng.random() < 0.3 else r"\w+|\s+|.", text) or [""]
    for _ in range(rng.randint(1, 3)):
        at = rng.randrange(len(pieces) + 1)
        new = rng.choice([[], [f" {rng.choice(WORDS)} "], [rng.choice(pieces or [""])]])
        pieces[at : at + rng.randint(0, 1)] = new
    return "".join(pieces)


def main():
    import atheris

    with atheris.instrument_imports(include=["qasm_optimizer.qasm", "qasm_optimizer.text"]):
        import qasm_optimizer.qasm  # noqa: F401

    def mutate(data, max_size, seed):
        if seed % 4 == 0:
            return atheris.Mutate(data, max_size)
        return mutated(data.decode(errors="replace"), random.Random(seed)).encode()[:max_size]

    def test_one_input(data):
        check(data)

    atheris.Setup(sys.argv, test_one_input, custom_mutator=mutate)
    atheris.Fuzz()


if __name__ == "__main__":
    main()
