"""The other optimizers, each at its strongest usual setting. Each reads one file, writes another, and returns seconds.

`profile` is a profile as JSON data. Qiskit, tket and PyZX are timed without reading and writing, tzap as a process.
"""

import contextlib
import multiprocessing
import shutil
import subprocess
import sys
import time
from pathlib import Path

CLIFFORD_T = ("h", "x", "y", "z", "s", "sdg", "t", "tdg", "cx")


class Unsuitable(Exception):
    """The tool cannot take this circuit or profile."""


class Worker:
    """A process that runs one function at a time, and is replaced if that overruns or kills it."""

    def __init__(self):
        self._process = self._pipe = None

    def call(self, timeout, function, *arguments):
        """What `function` returns. Raises `TimeoutError`, or `Unsuitable` with the cause of any failure."""
        if self._process is None:
            context = multiprocessing.get_context("spawn")
            self._pipe, theirs = context.Pipe()
            self._process = context.Process(target=_serve, args=(theirs,), daemon=True)
            self._process.start()
            theirs.close()
            self._pipe.recv()  # starting up is not charged to the first call
        self._pipe.send((function, arguments))
        try:
            if not self._pipe.poll(timeout):
                raise TimeoutError(f"no answer in {timeout:g} s")
            succeeded, answer = self._pipe.recv()
        except (TimeoutError, EOFError) as error:
            self.close()
            raise (error if isinstance(error, TimeoutError) else Unsuitable("it crashed")) from None
        if not succeeded:
            raise Unsuitable(answer)
        return answer

    def close(self):
        if self._process is not None:
            self._process.kill()
            self._process.join()
            self._process = None


def _serve(pipe):
    pipe.send(None)
    while True:
        function, arguments = pipe.recv()
        try:
            pipe.send((True, function(*arguments)))
        except Exception as error:
            pipe.send((False, f"{type(error).__name__}: {error}".splitlines()[0][:200]))


def _load(source):
    from counting import load  # not at the top: a child's peak memory starts from its parent's, Qiskit included

    return load(source)


def _pairs(profile):
    """Every ordered pair that the device couples, or None if it has no graph."""
    if (coupling := profile.get("coupling")) is None:
        return None
    pairs = {tuple(edge) for edge in coupling["edges"]}
    return pairs if coupling.get("directed") else pairs | {pair[::-1] for pair in pairs}


def _is_placed(circuit, pairs):
    wide = (each.qubits for each in circuit.data if len(each.qubits) > 1 and each.name != "barrier")
    return all(tuple(circuit.find_bit(qubit).index for qubit in qubits) in pairs for qubits in wide)


def _stays_clifford_t(circuit, profile):
    """Such a circuit is left in the peer's own gates, as the literature counts it. Translating would add to them."""
    names = set(circuit.count_ops()) - {"measure", "barrier", "ccx", "ccz", "cz"}
    return names <= set(CLIFFORD_T) and {"h", "cx"} <= set(profile["gates"]) and _pairs(profile) is None


def run_qiskit(source, target, profile):
    """Level 3. A circuit that fits the graph keeps its qubits."""
    from qiskit import qasm2, transpile

    circuit, options = _load(source), {}
    if (pairs := _pairs(profile)) is not None:
        options["coupling_map"] = [list(pair) for pair in sorted(pairs)]
        if _is_placed(circuit, pairs):
            options["initial_layout"] = list(range(circuit.num_qubits))
    basis = CLIFFORD_T if _stays_clifford_t(circuit, profile) else profile["gates"]
    started = time.perf_counter()
    result = transpile(circuit, basis_gates=list(basis), optimization_level=3, seed_transpiler=0, **options)
    seconds = time.perf_counter() - started
    qasm2.dump(result, Path(target))
    return seconds


def run_tket(source, target, profile):
    """FullPeepholeOptimise without implicit swaps, or on a graph the passes that keep to it."""
    from pytket import OpType, passes
    from pytket.architecture import Architecture
    from pytket.qasm import circuit_from_qasm_str, circuit_to_qasm_str
    from qiskit import qasm2

    original, pairs = _load(source), _pairs(profile)
    circuit = circuit_from_qasm_str(qasm2.dumps(original), maxwidth=4096)
    steps = []
    if pairs is None or not _is_placed(original, pairs):
        steps.append(passes.FullPeepholeOptimise(allow_swaps=False))
        if pairs is not None:
            steps.append(passes.DefaultMappingPass(Architecture(sorted(pairs))))
    if pairs is not None:
        steps += [passes.KAKDecomposition(allow_swaps=False), passes.CliffordSimp(False), passes.SynthesiseTket()]
    if _stays_clifford_t(original, profile):
        steps.append(passes.AutoRebase({OpType.U3, OpType.CX}))
    else:
        spellings = {name.lower(): kind for name, kind in OpType.__members__.items()}
        spellings |= {"u": OpType.U3, "p": OpType.U1, "r": OpType.PhasedX, "rzz": OpType.ZZPhase, "rxx": OpType.XXPhase}
        kinds = {spellings[name] for name in profile["gates"] if name in spellings}
        steps += [passes.AutoRebase(kinds), passes.RemoveRedundancies()]
        narrow = {OpType.Rx, OpType.Ry, OpType.Rz, OpType.SX, OpType.X, OpType.U3, OpType.PhasedX}
        with contextlib.suppress(RuntimeError):  # tket has no Euler form for some sets
            steps += [passes.AutoSquash(kinds & narrow), passes.RemoveRedundancies()]
    started = time.perf_counter()
    for step in steps:
        step.apply(circuit)
    seconds = time.perf_counter() - started
    Path(target).write_text(circuit_to_qasm_str(circuit, maxwidth=4096))
    return seconds


def run_pyzx(source, target, profile):
    """teleport_reduce, then basic_optimization."""
    import pyzx

    if not _stays_clifford_t(_load(source), profile):
        raise Unsuitable("it is run on Clifford+T circuits without a coupling graph only")
    circuit = pyzx.Circuit.load(str(source)).to_basic_gates()
    started = time.perf_counter()
    reduced = pyzx.Circuit.from_graph(pyzx.teleport_reduce(circuit.to_graph())).split_phase_gates()
    result = pyzx.basic_optimization(reduced.to_basic_gates(), do_swaps=False)
    seconds = time.perf_counter() - started
    Path(target).write_text(result.to_basic_gates().to_qasm())
    return seconds


def tzap_command(source, target, *options):
    executable = shutil.which("tzap", path=str(Path(sys.executable).parent)) or shutil.which("tzap")
    if executable is None:
        raise Unsuitable("tzap is not installed")
    return [executable, str(Path(source).resolve()), "-o", str(target), "--decompose-ccx", *options]


def run_tzap(source, target, profile, level, timeout):
    if _pairs(profile) is not None:
        raise Unsuitable("it knows no coupling graphs")
    started = time.perf_counter()
    try:
        done = subprocess.run(tzap_command(source, target, level), capture_output=True, text=True, timeout=timeout)
    except subprocess.TimeoutExpired:
        raise TimeoutError(f"no answer in {timeout:g} s") from None
    if done.returncode:
        raise Unsuitable((done.stderr.strip().splitlines() or ["it failed"])[-1][:200])
    return time.perf_counter() - started


_IN_WORKER = {"qiskit": run_qiskit, "tket": run_tket, "pyzx": run_pyzx}
_TZAP_LEVELS = {"tzap": "-O3", "tzap_super": "-Osuper"}
PEERS = (*_IN_WORKER, *_TZAP_LEVELS)


def run_peer(name, source, target, profile, worker, timeout):
    if name in _TZAP_LEVELS:
        return run_tzap(source, target, profile, _TZAP_LEVELS[name], timeout)
    return worker.call(timeout, _IN_WORKER[name], source, target, profile)
