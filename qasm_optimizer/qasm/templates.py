"""The body of a loop or subroutine as tokens, of which copies are made with its variables filled in."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from qasm_optimizer.qasm.declarations import ASSIGNMENTS
from qasm_optimizer.qasm.expressions import parse_expression
from qasm_optimizer.qasm.tokens import KEYWORDS, SCALAR_TYPES, Scanner, Token, spell

_BEFORE_A_NEW_NAME = SCALAR_TYPES | {"let", "for", "creg"}


class Template:
    """`names` are all that it mentions, and `declared` those that it may declare."""

    def __init__(self, tokens: Sequence[Token]) -> None:
        self.tokens = tokens
        self.names = names_in(tokens)
        self.declared: set[str] = set()
        self.has_declarations = False  # other than loop variables
        self._more_than_read: set[str] = set()
        opened: list[int] = []
        type_start = -1  # where the type would begin, if the tokens just passed are one
        for index, token in enumerate(tokens):
            before = tokens[index - 1].text if index else ""
            after = tokens[index + 1].text if index + 1 < len(tokens) else ""
            if token.text in self.names:
                if type_start >= 0:
                    self.declared.add(token.text)
                    self.has_declarations |= "for" not in (tokens[type_start].text, tokens[type_start - 1].text)
                if before == "->" or after == "[" or after in ASSIGNMENTS:
                    self._more_than_read.add(token.text)
            type_start = index if token.text in _BEFORE_A_NEW_NAME else -1
            if token.text == "[":
                opened.append(index - 1)
            elif token.text == "]" and tokens[start := opened.pop()].text in (*SCALAR_TYPES, "array"):
                type_start = start

    def has(self, *words: str) -> bool:
        return any(token.text in words for token in self.tokens)

    @property
    def is_all_tokens(self) -> bool:
        """A pragma or an annotation is one token, in which no name can be filled in."""
        return not any(token.kind in ("pragma", "annotation", "calibration") for token in self.tokens)

    def only_reads(self, name: str) -> bool:
        """Whether a literal can stand for the variable: it is not written, indexed or declared anew."""
        return name not in self.declared and name not in self._more_than_read

    def filled(self, values: Mapping[str, str]) -> str:
        text = spell(token._replace(text=values.get(token.text, token.text)) for token in self.tokens)
        return f"{{ {text} }}" if self.has_declarations else text


def names_in(tokens: Sequence[Token]) -> set[str]:
    return {token.text for token in tokens if token.kind == "name"} - KEYWORDS[3]


def take_body(scanner: Scanner) -> list[Token]:
    """The tokens of the statement at the cursor, without its braces if it is a block."""
    first = scanner.token
    skip_statement(scanner)
    tokens = scanner.since(first.start)
    return tokens[1:-1] if first.text == "{" else tokens


def skip_statement(scanner: Scanner) -> None:
    first = scanner.token
    if first.text == "{":
        scanner.skip_brackets()
    elif first.kind in ("pragma", "annotation"):
        scanner.take()
        skip_statement(scanner)
    elif first.text in ("if", "while", "switch"):
        scanner.take()
        scanner.skip_brackets()
        skip_statement(scanner)
        if first.text == "if" and scanner.accept("else"):
            skip_statement(scanner)
    elif first.text == "for":
        scanner.skip_to("in")
        scanner.take()
        if scanner.token.text in ("[", "{"):
            scanner.skip_brackets()
        else:
            parse_expression(scanner)
        skip_statement(scanner)
    elif first.text == "box":
        scanner.skip_to("{")
        scanner.skip_brackets()
    else:
        scanner.skip_to(";")
        scanner.take()
