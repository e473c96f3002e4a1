"""Positions in a document. They are offsets, and become lines and columns only when those are needed."""

import re
from bisect import bisect_right
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from tradedock.model.rules import Location
from tradedock.model.verdict import MAX_EXCERPT, Excerpt


@dataclass
class Piece:
    """A stretch of the document, and the line and column at which it starts.

    `markup` is `text` after `markup.flatten`. The two have the same length, so an offset holds for both.
    """

    text: str
    markup: str
    line: int
    column: int

    @cached_property
    def _line_starts(self) -> list[int]:
        return [0, *(line_end.end() for line_end in re.finditer("\n", self.text))]

    def position(self, offset: int) -> tuple[int, int]:
        """The line and column, in the document, of an offset in this piece."""
        index = bisect_right(self._line_starts, offset) - 1
        first_column = 1 if index else self.column
        return self.line + index, first_column + offset - self._line_starts[index]

    def offset(self, line: int, column: int) -> int:
        """The inverse of `position`. A position outside the piece gives the offset of the nearer end."""
        index = line - self.line
        if not 0 <= index < len(self._line_starts):
            return 0 if index < 0 else len(self.text)
        first_column = 1 if index else self.column
        offset = self._line_starts[index] + column - first_column
        return max(0, min(offset, len(self.text)))

    def excerpt(self, start: int, end: int) -> Excerpt:
        first = max(0, start - MAX_EXCERPT)
        before = self.text[first:start].rpartition("\n")[2]
        after = self.text[start : start + MAX_EXCERPT + 1].partition("\n")[0]
        text = (before + after).encode(errors="replace").decode()
        return Excerpt(text, len(before), max(1, min(end - start, len(after))))


class Span(NamedTuple):
    piece: Piece
    start: int
    end: int

    @property
    def markup(self) -> str:
        return self.piece.markup[self.start : self.end]

    @property
    def position(self) -> tuple[int, int]:
        return self.piece.position(self.start)

    def location(self, field: str | None = None, value: str | None = None) -> Location:
        return Location(*self.position, field, value, self.piece.excerpt(self.start, self.end))
