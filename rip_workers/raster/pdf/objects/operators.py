"""Reading and editing the operators of a PDF's drawing commands.

Editing uses pikepdf's tokenizer and not `parse_content_stream`, which holds 35 times the stream's size in memory and
drops whatever is malformed. So every byte that is not replaced stays as it was, for Ghostscript to judge.
"""

import re
import warnings
from collections.abc import Callable
from typing import Any

import pikepdf
from pikepdf import Token, TokenType

# Is given an operator and its operands as they are written. What it returns replaces them all; None keeps them.
Editor = Callable[[bytes, list[bytes]], bytes | None]
_JOINED = re.compile(rb"([-+]?[\d.]+)([A-Za-z]+)")  # some writers leave out the space before an operator
_WORD, _BLANKS = TokenType.word, (TokenType.space, TokenType.comment)


def edited(commands: bytes, edit: Editor) -> bytes:
    """Returns the commands, with `edit` applied to each operator in turn."""
    with pikepdf.new() as pdf:
        page = pdf.add_blank_page()
        page.Contents = pdf.make_stream(commands)
        reader = _Instructions(edit)
        page.get_filtered_contents(reader)
    return bytes(reader.output)


def instructions(commands: bytes, operators: str) -> list[tuple[str, list[Any]]]:
    """Returns only these operators, each with its operands. That is several times quicker than `edited`."""
    with pikepdf.new() as pdf, warnings.catch_warnings(action="ignore"):  # about operands that no operator follows
        found = pikepdf.parse_content_stream(pdf.make_stream(commands), operators)
        return [(str(each.operator), list(each.operands)) for each in found]


class _Instructions(pikepdf.TokenFilter):
    def __init__(self, edit: Editor) -> None:
        super().__init__()
        self.output = bytearray()
        self._edit = edit
        self._operands: list[bytes] = []
        self._start = 0  # of the current instruction in `output`

    def handle_token(self, token: Token) -> None:  # type: ignore[override]
        kind, text = token.type_, token.raw_value
        if not self._operands:
            self._start = len(self.output)
        self.output += text
        if kind is _WORD:
            joined = text < b"A" and _JOINED.fullmatch(text)
            if joined:
                self._operands.append(joined[1])
                text = joined[2]
            replacement = self._edit(text, self._operands)
            if replacement is not None:
                self.output[self._start :] = b" " + replacement
            self._operands = []
        elif kind not in _BLANKS:
            self._operands.append(text)
