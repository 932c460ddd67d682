"""What a job reports while it runs, and what it returns."""

from __future__ import annotations

import json
from dataclasses import dataclass, field
from typing import Any, NamedTuple


class Progress(NamedTuple):
    """`share` of the search's budget is used, from 0 to 1. `cost` is the best so far, None until one is known."""

    stage: str
    share: float
    cost: float | None


@dataclass(frozen=True)
class Result:
    """A checked program and its certificate. Neither depends on a file name, and the evidence is embedded."""

    qasm: str = field(repr=False)
    certificate: dict[str, Any] = field(repr=False)

    @property
    def warnings(self) -> list[str]:
        """What went wrong or fell short, such as a fallback after a failed check."""
        return list(self.certificate["warnings"])

    def qasm_bytes(self) -> bytes:
        """The content of the output file, whose hash is in the certificate."""
        return self.qasm.encode()

    def certificate_bytes(self) -> bytes:
        """The content of the certificate file: strict JSON, with the bulky parts on one line each."""
        entries = []
        for key, value in self.certificate.items():
            indent = None if key in ("profile", "trace", "report", "layout", "evidence") else 2
            text = json.dumps(value, indent=indent, allow_nan=False)
            entries.append(f"  {json.dumps(key)}: " + text.replace("\n", "\n  "))
        return ("{\n" + ",\n".join(entries) + "\n}\n").encode()

    def __repr__(self) -> str:
        before, after = self.certificate["before"], self.certificate["after"]
        return f"<Result: {before['gates']} gates to {after['gates']}, under {self.certificate['profile']['name']!r}>"
