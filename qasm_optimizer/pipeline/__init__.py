"""One job, from a program's text to a checked result with its certificate."""

from qasm_optimizer.pipeline.job import optimize, warm_up
from qasm_optimizer.pipeline.publishing import CheckFailed
from qasm_optimizer.pipeline.result import Progress, Result
from qasm_optimizer.pipeline.settings import Settings
from qasm_optimizer.pipeline.verification import Verification, verify

__all__ = ["CheckFailed", "Progress", "Result", "Settings", "Verification", "optimize", "verify", "warm_up"]
