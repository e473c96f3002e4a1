"""Copies a blue sheet a block at a time, with its repairs. A line that cannot be read is copied as it is."""

from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress

import numpy as np

from tradedock.files.codepages import CODE_PAGES, table_to
from tradedock.files.fixedwidth.arrays import BLANK, Bytes, Integers, Mask
from tradedock.files.fixedwidth.layout import Code, Field, Text
from tradedock.files.fixedwidth.lines import Lines
from tradedock.files.source import Source
from tradedock.formats.ebs import envelope
from tradedock.formats.ebs.editions.edition import EditionChooser
from tradedock.formats.ebs.layout import ADDRESS_LINES, TRAILER, WIDTH
from tradedock.formats.ebs.masking import MaskedBatch
from tradedock.formats.ebs.reading import SheetReader
from tradedock.formats.ebs.repairing.changes import ChangeLog, Repair
from tradedock.formats.ebs.repairing.replacements import Replacements, fitted, is_whole_number
from tradedock.formats.ebs.transactions import Transactions
from tradedock.model.findings import Findings

_PADDED = Repair("padding", f"Made the record {WIDTH} columns long, by adding or removing trailing blanks")
_BLANK_LINES = Repair("padding", "Removed a blank line")
_RECOUNTED = Repair("address_lines", "Set address_lines to the number in use", "address_lines")


class _Revision:
    """The records of a batch while they are being changed."""

    def __init__(self, batch: MaskedBatch) -> None:
        self.batch, self.rows = batch, batch.rows[:, :WIDTH].copy()

    def cells(self, name: str) -> Bytes:
        return self.rows[:, self.batch.record.fields[name].span]


class Rewriter:
    """Making one reads the headers and checks the replacements. `write_to` then makes the repaired file."""

    def __init__(self, source: Source, replacements: Replacements, choose_edition: EditionChooser) -> None:
        self._reader = SheetReader(source, Findings(keep=0), choose_edition)
        self._replacements = fitted(replacements, self._reader.headers)
        self._line_end = _line_end_of(source.head)
        self.code_page = source.encoding if source.encoding in CODE_PAGES else None
        self._log, self._last_line = ChangeLog(), 0
        if source.encoding and not self.code_page:
            message = (
                f"Wrote the text with no byte-order mark, and in ASCII instead of {source.encoding.upper()}"
            )
            self._log.add(Repair("encoding", message, count=1), [])

    def write_to(self, write: Callable[[bytes], object]) -> list[Repair]:
        reader, table = self._reader, self.code_page and table_to(self.code_page)

        def copy(lines: Lines, revisions: Iterable[_Revision] = ()) -> None:
            content = self._content(lines, revisions)
            write(content.translate(table) if table else content)

        headers = (batch for batch in (reader.headers.datatrak, reader.headers.header) if batch)
        copy(reader.opening, map(self._repaired, headers))
        for lines, batches in reader.body():
            parsed = map(reader.parsed, batches)
            copy(lines, (revision for trades in parsed for revision in self._transactions(trades)))
        if reader.ending is not None:
            copy(reader.ending, [self._trailer(reader.ending)])
            for lines in reader.rest():
                copy(lines)
        return self._log.listed()

    def _transactions(self, trades: Transactions) -> list[_Revision]:
        revisions = list(map(self._repaired, trades.batches))
        revision_with = {name: revision for revision in revisions for name in revision.batch.record.fields}
        filled = [(revision_with[name].cells(name) != BLANK).any(1) for name in ADDRESS_LINES]
        known = np.all([filled[0], *map(trades.parsed, ADDRESS_LINES)], axis=0)
        revision = revision_with["address_lines"]
        stated = revision.cells("address_lines")
        counts = np.full_like(stated, ord("0"))
        counts[:, -1] += np.sum(filled, axis=0, dtype=np.uint8)
        wrong = known & revision.batch.parsed & (stated != BLANK).any(1) & (stated != counts).any(1)
        stated[wrong] = counts[wrong]
        self._log.add(_RECOUNTED, revision.batch.numbers[wrong])
        return revisions

    def _repaired(self, batch: MaskedBatch) -> _Revision:
        revision = _Revision(batch)
        for name, field in batch.record.fields.items():
            replaced = self._replace(revision, field, self._replacements.get(name, {}))
            if (lower := _to_be_capitals(batch, field)) is not None and (lower := lower & ~replaced).any():
                revision.cells(name)[lower] = batch[name].columns.in_upper_case().matrix.T[lower]
                self._log.add(Repair("case", f"Put {name} in upper case", name), batch.numbers[lower])
        return revision

    def _replace(self, revision: _Revision, field: Field, by_old: Mapping[str, str]) -> Mask:
        """Every old value is looked for in the input, so that two values can change places."""
        batch = revision.batch
        replaced = np.zeros(len(batch.rows), np.bool_)
        if not by_old:
            return replaced
        # As a NumPy string, a text would lose the null characters at its end.
        padded = np.pad(batch.rows[:, field.span], ((0, 0), (0, 1)), constant_values=BLANK)
        texts = np.strings.strip(padded.view(f"S{field.width + 1}").ravel(), b" ")
        for old, new in by_old.items():
            found = batch.parsed & np.isin(texts, _spellings(old, field))
            new_row = np.frombuffer(new.encode(), np.uint8)
            found &= (batch.rows[:, field.span] != new_row).any(1)
            revision.cells(field.name)[found] = new_row
            self._log.add(_replacement(field, old, new.rstrip()), batch.numbers[found], identity=old)
            replaced |= found
        return replaced

    def _trailer(self, ending: Lines) -> _Revision:
        revision = _Revision(
            MaskedBatch(TRAILER, envelope.with_high_values(ending, slice(1))[:1], Findings(keep=0))
        )
        for name, total in self._reader.totals.items():
            parser = revision.batch[name]
            stated = int(parser.value[0]) if parser.present[0] else None
            if stated != total and revision.batch.parsed[0]:
                revision.cells(name)[0] = np.frombuffer(f"{total:0{parser.field.width}}".encode(), np.uint8)
                message = f"Set {name} to {total}" + ("" if stated is None else f" from {stated}")
                if name == "total_transactions" and stated is not None and stated > total:
                    message += " (make sure that no trade was lost)"
                old = None if stated is None else str(stated)
                self._log.add(Repair("total", message, name, old, str(total)), revision.batch.numbers)
        return revision

    def _content(self, lines: Lines, revisions: Iterable[_Revision]) -> bytes:
        """The lines, with those that a revision has parsed taken from it."""
        if not len(lines):
            return b""
        self._note_blank_lines(lines.numbers)
        matrix = np.empty((len(lines), WIDTH + len(self._line_end)), np.uint8)
        matrix[:, WIDTH:] = np.frombuffer(self._line_end, np.uint8)
        in_matrix, lengths = np.zeros(len(lines), np.bool_), np.full(len(lines), WIDTH)
        others: dict[int, bytes] = {}
        for revision in revisions:
            batch = revision.batch
            places = lines.numbers.searchsorted(batch.numbers)
            by_character = batch.parsed & (batch.lengths != batch.lines.lengths)
            plain = batch.parsed & ~by_character
            matrix[places[plain], :WIDTH], in_matrix[places[plain]] = revision.rows[plain], True
            lengths[places[plain]] = lines.lengths[places[plain]]
            for index in np.flatnonzero(by_character).tolist():
                others[places[index]], lengths[places[index]] = (
                    _by_character(revision, index),
                    batch.lengths[index],
                )
        self._log.add(_PADDED, lines.numbers[lengths != WIDTH])
        if in_matrix.all():
            return matrix.tobytes()
        return b"".join(
            matrix[place].tobytes() if in_matrix[place] else others.get(place, text) + self._line_end
            for place, text in enumerate(lines.texts())
        )

    def _note_blank_lines(self, numbers: Integers) -> None:
        """The reader passes over blank lines, which shows as gaps in the numbers."""
        if numbers[-1] - self._last_line > len(numbers):
            every = np.arange(self._last_line + 1, numbers[-1] + 1)
            self._log.add(_BLANK_LINES, np.setdiff1d(every, numbers, assume_unique=True))
        self._last_line = int(numbers[-1])


def _line_end_of(head: bytes) -> bytes:
    """The file's first line end, which then ends every line."""
    if envelope.has_no_line_ends(head):
        return b""
    first = min((at for at in map(head.find, (b"\r", b"\n")) if at >= 0), default=None)
    if first is None:
        return b"\n"
    return b"\r\n" if head.startswith(b"\r\n", first) else head[first : first + 1]


def _to_be_capitals(batch: MaskedBatch, field: Field) -> Mask | None:
    """The lines on which the field would be valid but for its letter case.

    A side of b is left to the user, since it more likely means a buy than B's cancelled sale.
    """
    parser = batch[field.name]
    if not isinstance(field, Text | Code) or (lower := parser.columns.lower_case()) is batch.columns.nowhere:
        return None
    valid = (
        parser.columns.in_upper_case().among(field.meanings) if isinstance(field, Code) else parser.present
    )
    return lower & valid & ~parser.columns.equal_to("b") if field.name == "buy_sell" else lower & valid


def _spellings(text: str, field: Field) -> list[bytes]:
    """An accent is two bytes in a line that counts bytes, and one in a line that counts characters."""
    spellings = [text.encode(errors="surrogateescape")]
    if is_whole_number(field, text):
        spellings.append(text.zfill(field.width).encode())
    with suppress(UnicodeEncodeError):
        spellings.append(text.encode("latin-1"))
    return spellings


def _replacement(field: Field, old: str, new: str) -> Repair:
    if field.personal:
        return Repair("replacement", f"Replaced a value of {field.name}", field.name)
    old_words, new_words = (repr(text) if text else "a blank" for text in (old, new))
    return Repair("replacement", f"Replaced {old_words} by {new_words} in {field.name}", field.name, old, new)


def _by_character(revision: _Revision, index: int) -> bytes:
    """A line whose columns count characters. Its accents are taken from the input, which has them whole."""
    characters = revision.batch.lines.text(index).decode(errors="surrogateescape").ljust(WIDTH)
    changed = zip(
        characters, revision.batch.rows[index].tolist(), revision.rows[index].tolist(), strict=False
    )
    return "".join(own if old == new else chr(new) for own, old, new in changed).encode(
        errors="surrogateescape"
    )
