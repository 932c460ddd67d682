"""HTML and SVG elements. Any plain string that goes into one is escaped, so a user's text stays text."""

from __future__ import annotations

import html
from collections.abc import Iterable


class Markup(str):
    """Text that is HTML already."""


def tag(name: str, *children: str | Iterable[str], **attributes: str | float) -> Markup:
    """An element. In an attribute's name, a last underscore is dropped and the others become hyphens.

    >>> tag("p", "a < b", tag("b", "!"), class_='"x"')
    '<p class="&quot;x&quot;">a &lt; b<b>!</b></p>'
    """
    listed = "".join(
        f' {key.rstrip("_").replace("_", "-")}="{html.escape(value) if isinstance(value, str) else round(value, 2)}"'
        for key, value in attributes.items()
    )
    pieces = (piece for child in children for piece in ([child] if isinstance(child, str) else child))
    content = "".join(piece if isinstance(piece, Markup) else html.escape(str(piece)) for piece in pieces)
    return Markup(f"<{name}{listed}>{content}</{name}>")


def picture(width: float, height: float, label: str, shapes: Iterable[str], *, stretches: bool = True) -> Markup:
    """An SVG picture that fills the width that it is given, or keeps its own size."""
    size: dict[str, float] = {} if stretches else {"width": width, "height": height}
    return tag("svg", shapes, viewBox=f"0 0 {width:.0f} {height:.0f}", role="img", aria_label=label, **size)


def table(heading: Iterable[str], rows: Iterable[Iterable[str]], kind: str = "numbers") -> Markup:
    body = (tag("tr", (tag("td", cell) for cell in row)) for row in rows)
    return tag("table", tag("thead", tag("tr", (tag("th", cell) for cell in heading))), tag("tbody", body), class_=kind)
