"""OpenQASM 2 and 3: text to program and back."""

from qasm_optimizer.qasm.limits import Limits
from qasm_optimizer.qasm.reader import read_program
from qasm_optimizer.qasm.writer import on_device, write_circuit, write_program

__all__ = ["Limits", "on_device", "read_program", "write_circuit", "write_program"]
