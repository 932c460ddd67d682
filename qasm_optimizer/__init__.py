"""A quantum circuit optimizer for OpenQASM that certifies its results.

Each name is imported when it is first used, so importing the package costs nothing.
"""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING, Any

from qasm_optimizer.errors import InputError

if TYPE_CHECKING:
    from qasm_optimizer.hardware import Profile, load_profile
    from qasm_optimizer.pipeline import Progress, Result, Settings, optimize

__version__ = "0.1.0"

__all__ = ["InputError", "Profile", "Progress", "Result", "Settings", "load_profile", "optimize"]

_HOMES = {
    "hardware": ("Profile", "load_profile"),
    "pipeline": ("Progress", "Result", "Settings", "optimize"),
}


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names:
            return getattr(importlib.import_module(f"{__name__}.{module}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
