"""One job as one self-contained HTML page, made from its certificate alone."""

from qasm_optimizer.report.page import render_report

__all__ = ["render_report"]
