"""A quantum circuit optimizer for OpenQASM that certifies its results."""

__version__ = "0.1.0"
