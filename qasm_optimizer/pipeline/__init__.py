"""One job, from a program's text to a checked result with its certificate."""

from qasm_optimizer.pipeline.job import optimize, warm_up
from qasm_optimizer.pipeline.result import Progress, Result
from qasm_optimizer.pipeline.settings import Settings

__all__ = ["Progress", "Result", "Settings", "optimize", "warm_up"]
