"""Source text, its tokens, and the one way in which we spell a run of tokens."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable
from typing import NamedTuple, TypeVar

from qasm_optimizer.errors import InputError
from qasm_optimizer.qasm.limits import Limits

T = TypeVar("T")

# Comments that start like this only tell the reader which gates the writer had in one body.
MARKER = "// qasm-optimizer:"

SCALAR_TYPES = frozenset(("bit", "int", "uint", "float", "angle", "bool", "duration", "stretch", "complex"))
_COMMON_KEYWORDS = "OPENQASM include qreg creg gate measure reset barrier if"
KEYWORDS = {
    2: frozenset(f"{_COMMON_KEYWORDS} opaque".split()),
    3: SCALAR_TYPES.union(
        f"{_COMMON_KEYWORDS} defcalgrammar def cal defcal extern box let break continue else end return for while in "
        "switch case default pragma input output const readonly mutable qubit array void gphase inv pow ctrl negctrl "
        "durationof delay true false".split()
    ),
}

_GAP = r"(?:[\s\ufeff]++|//[^\n]*+|/\*[\s\S]*?\*/)*+"
_DIGITS = r"[0-9]++(?:_[0-9]++)*+"
_REAL = rf"(?:{_DIGITS}\.(?:{_DIGITS})?|\.{_DIGITS})(?:[eE][-+]?{_DIGITS})?|{_DIGITS}[eE][-+]?{_DIGITS}"
_TOKEN = re.compile(
    rf"""{_GAP}(?:
      (?P<name>[^\W\d]\w*+|ℇ)
    | (?P<measured>(?:{_REAL}|{_DIGITS})[ \t]*+(?:dt|ns|us|µs|μs|ms|s|im)\b)
    | (?P<real>{_REAL})
    | (?P<integer>0[xX][0-9a-fA-F](?:_?[0-9a-fA-F])*+|0[bB][01](?:_?[01])*+|0o[0-7](?:_?[0-7])*+|{_DIGITS})
    | (?P<physical>\$[0-9]++)
    | (?P<string>"[^"\n]*+"|'[^'\n]*+')
    | (?P<pragma>\#pragma\b[^\n]*+)
    | (?P<unclosed>/\*)
    | (?P<symbol>\#dim|->|\+\+|\|\||&&|(?:\*\*|<<|>>|[-+*/%&|^~<>=!])=?|[][(){{}},;:@])
    | (?P<end>\Z)
    | (?P<stray>[\s\S])
    )""",
    re.VERBOSE,
)
_REST_OF_LINE = re.compile(r"[^\n]*")
_BRACE = re.compile(r"[{}]")
_CLOSING = {"(": ")", "[": "]", "{": "}"}
_LONGEST_SHOWN_LINE = 1000


class Token(NamedTuple):
    """`kind` is a group of `_TOKEN`, `annotation` (a whole line) or `calibration` (a whole braced block)."""

    kind: str
    text: str
    start: int


class Source:
    """The text of one file."""

    def __init__(self, text: str, file: str | None) -> None:
        self.text = text
        self.file = file
        self._counted_to = 0
        self._line = 1

    def line(self, offset: int) -> int:
        """Counts from the offset last asked for, so a pass over the file is linear."""
        if offset >= self._counted_to:
            self._line += self.text.count("\n", self._counted_to, offset)
        else:
            self._line -= self.text.count("\n", offset, self._counted_to)
        self._counted_to = offset
        return self._line

    def error(self, cause: str, offset: int) -> InputError:
        start = self.text.rfind("\n", 0, offset) + 1
        shown = self.text[start : start + _LONGEST_SHOWN_LINE].partition("\n")[0]
        return InputError(cause, file=self.file, line=self.line(offset), column=offset - start + 1, source_line=shown)


def quoted(text: str) -> str:
    """`text` for a message: short, and with nothing that a terminal would act on."""
    return repr(text if len(text) <= 60 else text[:57] + "...")


class Scanner:
    """A cursor with one token of lookahead. `end` is the offset just after the last token taken."""

    def __init__(self, source: Source, version: int, limits: Limits, offset: int = 0) -> None:
        self.source = source
        self.version = version
        self.limits = limits
        self.seek(offset)

    def seek(self, offset: int) -> None:
        self.end = offset
        self._in_calibration_header = False
        self.token = self._scan(offset, starts_statement=True)

    def take(self) -> Token:
        taken = self.token
        self.end = taken.start + len(taken.text)
        self.token = self._scan(self.end, taken.text in ";{}" or taken.kind in ("pragma", "annotation", "calibration"))
        return taken

    def accept(self, text: str) -> bool:
        if self.token.text != text:
            return False
        self.take()
        return True

    def expect(self, text: str) -> Token:
        if self.token.text != text:
            raise self.unexpected(f"'{text}'")
        return self.take()

    def name(self, what: str = "a name") -> Token:
        if self.token.kind != "name" or self.token.text in KEYWORDS[self.version]:
            raise self.unexpected(what)
        return self.take()

    def second(self) -> Token:
        """The token after the current one."""
        return self._scan(self.token.start + len(self.token.text), starts_statement=False)

    def separated(self, element: Callable[[], T], *closers: str) -> list[T]:
        """Elements between commas, up to one of `closers`, which is not taken. The last comma may trail."""
        found = []
        while self.token.text not in closers:
            found.append(element())
            if not self.accept(","):
                break
        return found

    def skip_brackets(self) -> None:
        """Take the opening bracket at the cursor and everything up to its partner."""
        opened = [self.take()]
        while opened:
            token = self.token
            if token.text in _CLOSING:
                opened.append(token)
                self.check_nesting(len(opened), "brackets")
            elif token.text == _CLOSING[opened[-1].text]:
                opened.pop()
            elif token.kind == "end":
                raise self.source.error(f"this '{opened[-1].text}' is never closed", opened[-1].start)
            elif token.kind == "stray" or token.text in (")", "]", "}"):
                raise self.unexpected(f"'{_CLOSING[opened[-1].text]}'")
            self.take()

    def skip_to(self, text: str) -> None:
        """Take tokens until `text` is at the cursor, outside any brackets."""
        while self.token.text != text:
            if self.token.text in _CLOSING:
                self.skip_brackets()
            elif self.token.kind in ("end", "stray", "pragma") or self.token.text in (")", "]", "}", ";"):
                raise self.unexpected(f"'{text}'")
            else:
                self.take()

    def since(self, start: int) -> list[Token]:
        """The tokens taken from offset `start` on."""
        again = Scanner(self.source, self.version, self.limits, start)
        tokens = []
        while again.token.start < self.end:
            tokens.append(again.take())
        return tokens

    def check_nesting(self, depth: int, what: str) -> None:
        if depth > self.limits.nesting:
            raise self.source.error(self.limits.refusal("nesting", f"{what} are nested too deeply"), self.token.start)

    def unexpected(self, wanted: str) -> InputError:
        token = self.token
        found = "the end of the file" if token.kind == "end" else quoted(token.text)
        if token.kind == "stray" and not token.text.isascii():
            found += f" (U+{ord(token.text):04X})"
        # Something missing at the end of a line is reported there, not where the next line begins.
        on_later_line = self.source.text.find("\n", self.end, token.start) >= 0
        missing = token.kind == "end" or (wanted == "';'" and on_later_line)
        return self.source.error(f"expected {wanted}, found {found}", self.end if missing else token.start)

    def _scan(self, offset: int, starts_statement: bool) -> Token:
        match = _TOKEN.match(self.source.text, offset)
        if match is None or (kind := match.lastgroup) is None:
            raise self.source.error("unreadable text", offset)
        text, start = match[kind], match.start(kind)
        if kind == "name":
            if len(text) > self.limits.name_length:
                raise self.source.error(self.limits.refusal("name_length", "this name is too long"), start)
            if self.version == 3 and text in ("pragma", "cal", "defcal"):
                if text == "pragma":
                    return self._whole_line("pragma", start)
                self._in_calibration_header = True
        elif kind == "symbol":
            if text == "@" and starts_statement and self.version == 3:
                return self._whole_line("annotation", start)
            if text == "{" and self._in_calibration_header:
                return self._calibration(start)
        elif kind == "unclosed":
            raise self.source.error("this comment is never closed", start)
        elif kind in ("integer", "real", "physical", "measured") and len(text) * 10 > self.limits.number_bits * 3:
            raise self.source.error(self.limits.refusal("number_bits", "this number is too long"), start)
        return Token(kind, text, start)

    def _whole_line(self, kind: str, start: int) -> Token:
        line = _REST_OF_LINE.match(self.source.text, start)
        return Token(kind, line[0] if line else "", start)

    def _calibration(self, start: int) -> Token:
        """The block is in another language, of which OpenQASM only demands that its braces match."""
        self._in_calibration_header = False
        depth = 0
        for brace in _BRACE.finditer(self.source.text, start):
            depth += 1 if brace[0] == "{" else -1
            if not depth:
                return Token("calibration", self.source.text[start : brace.end()], start)
        raise self.source.error("this '{' is never closed", start)


_SPACED_KEYWORDS = frozenset(("if", "while", "switch", "in", "return", "case"))
_OPERAND_KINDS = frozenset(("name", "measured", "real", "integer", "physical", "string"))


def spell(tokens: Iterable[Token]) -> str:
    """Text that scans to the same tokens and does not depend on how they were laid out."""
    pieces: list[str] = []
    before = Token("end", "", 0)
    after_operand = glued = False
    blocks: list[bool] = []  # for each open brace, whether it holds statements rather than values
    for token in tokens:
        text = token.text
        ends_line = before.text == ";" or before.kind in ("pragma", "annotation")
        opens_block = before.text == "{" and blocks[-1:] == [True]
        closes_block = text == "}" and bool(blocks) and blocks.pop()
        if not pieces:
            space = ""
        elif ends_line or opens_block or closes_block or token.kind in ("pragma", "annotation"):
            space = "\n" + "  " * sum(blocks)
        elif glued or text in (",", ";", ")", "]", "}", ":") or (text in ("(", "[") and after_operand):
            space = ""
        else:
            space = " "
        pieces.append(space + text.rstrip())
        if text == "{":
            blocks.append(before.text not in ("=", "[", "in", ",", "{") or opens_block)
        is_sign = text in ("-", "!", "~") and not after_operand
        glued = is_sign or text in ("(", "[", "{", ":")
        after_operand = (token.kind in _OPERAND_KINDS and text not in _SPACED_KEYWORDS) or text in (")", "]")
        before = token
    return "".join(pieces)
