"""Turns the host's events into its outputs: replies, drop copies, the order log and rows."""

import os
import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from itertools import count
from pathlib import Path
from typing import Any, Literal, NamedTuple

from tradedock.files.atomic import AtomicFile
from tradedock.files.spreadsheet.cells import csv_cell
from tradedock.formats.makes.host import OrderEvent
from tradedock.formats.makes.messages import Message, WireProtocol
from tradedock.formats.makes.order_log import OrderLog
from tradedock.formats.makes.replies import reply
from tradedock.formats.makes.tables import ANSWERS, row_of
from tradedock.model.firms import FIRM_ID, ORDER_CAPTURE, Register
from tradedock.model.rows import Column, RowSink

_MAX_BUFFERED_BYTES = 1 << 20
_MAX_BUFFERED_ROWS = 2000
_LINE_ENDS = (b"\n", b"\r", b"\x03")
_PLAIN_TEXT = re.compile(r"\w[\w ./-]*+")
_COLUMN_NAMES = [column.name for column in ANSWERS.columns]


class Output(NamedTuple):
    """One output file. Drop copies and order logs belong to one firm, and the others to the submission."""

    kind: Literal["replies", "messages", "drop-copy", "order-log"]
    extension: str
    recipient: str | None = None
    firm: str | None = None

    @property
    def name(self) -> str:
        return f"{'-'.join(filter(None, (self.kind, self.recipient, self.firm)))}.{self.extension}"


OutputSink = Callable[[Output, bytes], None]
"""A function that is called with each output's bytes, piece by piece and in order."""


class _Destinations(NamedTuple):
    """The outputs that one firm's messages in one protocol go to."""

    replies: Output
    drop_copies: list[Output]
    log: Output


class Outputs:
    """An `EventListener` that writes the outputs. Either sink may be None. Call `finish` at the end."""

    def __init__(self, sink: OutputSink | None, rows: RowSink | None, firms: Register | None) -> None:
        self._sink = sink
        self._row_sink = rows
        self._firms = firms or {}
        self._log = OrderLog()
        self._buffers: defaultdict[Output, bytearray] = defaultdict(bytearray)
        self._destinations: dict[tuple[str, WireProtocol], _Destinations] = {}
        self._buffered_bytes = 0
        self._rows: list[tuple[Any, ...]] = []
        self._answer_count = 0

    def __call__(self, event: OrderEvent) -> None:
        message, _, status, answer, _ = event
        if status and answer:
            self._answer_count += 1
            self._rows.append(row_of(message, status, answer))
            if len(self._rows) == _MAX_BUFFERED_ROWS:
                self._flush_rows()
        if self._sink is None:
            return
        records = self._log.records(event)
        if not (answer or records):
            return
        known = self._destinations.get((message.firm, message.protocol))
        replies, drop_copies, log = known or self._add_destinations(message)
        if answer:
            content = reply(message, answer, number=self._answer_count, is_duplicate=status == "duplicate")
            self._write(replies, content)
        if status == "accepted":
            copy = message.raw if message.raw.endswith(_LINE_ENDS) else message.raw + b"\n"
            for output in drop_copies:
                self._write(output, copy)
        for record in records:
            self._write(log, record)

    def finish(self) -> None:
        self._flush_rows()
        for firm, record in self._log.last_records():
            self._write(_log_of(firm), record)
        self._flush_buffers()

    def _add_destinations(self, message: Message) -> _Destinations:
        firm, extension = message.firm, "fcs" if message.protocol == "FCS" else "fix"
        parent = self._firms[firm].drop_copy_to if firm in self._firms else None
        recipients = [ORDER_CAPTURE]
        if parent and parent != ORDER_CAPTURE:
            recipients.append(_safe_name(parent))
        drop_copies = [Output("drop-copy", extension, each, _safe_name(firm)) for each in recipients]
        destinations = _Destinations(Output("replies", extension), drop_copies, _log_of(firm))
        self._destinations[firm, message.protocol] = destinations
        return destinations

    def _write(self, output: Output, content: bytes) -> None:
        self._buffers[output] += content
        self._buffered_bytes += len(content)
        if self._buffered_bytes >= _MAX_BUFFERED_BYTES:
            self._flush_buffers()

    def _flush_buffers(self) -> None:
        if self._sink:
            for output, content in self._buffers.items():
                self._sink(output, bytes(content))
        self._buffers.clear()
        self._destinations.clear()  # A file may name any number of firms.
        self._buffered_bytes = 0

    def _flush_rows(self) -> None:
        rows, self._rows = self._rows, []
        columns = list(map(list, zip(*rows, strict=True))) or [[] for _ in _COLUMN_NAMES]
        if self._row_sink is not None:
            self._row_sink.write(ANSWERS, dict(zip(_COLUMN_NAMES, columns, strict=True)))
        if self._sink and rows:
            lines = list(map(",".join, zip(*map(_cells, ANSWERS.columns, columns), strict=True)))
            if len(rows) == self._answer_count:  # This is the first batch.
                lines.insert(0, ",".join(_COLUMN_NAMES))
            self._write(Output("messages", "csv"), "\r\n".join([*lines, ""]).encode())


def _cells(column: Column, values: list[Any]) -> Iterable[str]:
    """A column as `csv_lines` would write it. Most texts repeat, and few need quoting or guarding."""
    if column.kind != "text":
        return ["" if value is None else str(value) for value in values]
    cells = {text: csv_cell(text) for text in set(values) if not (text and _PLAIN_TEXT.fullmatch(text))}
    return map(cells.get, values, values) if cells else values


def _log_of(firm: str) -> Output:
    return Output("order-log", "mro", firm=_safe_name(firm))


def _safe_name(firm: str) -> str:
    """A firm's ID as part of a file name. In FIX it can be any text, including a path to another folder."""
    return firm if FIRM_ID.fullmatch(firm) else "_"


@contextmanager
def folder_sink(out: str | os.PathLike[str], name: str | None) -> Iterator[OutputSink]:
    """A sink that writes one file's outputs to a new folder in `out`, as `check --out` does.

    The folder is named after the file, and is made when the first output arrives. Nothing is overwritten.
    """
    Path(out).mkdir(parents=True, exist_ok=True)
    folder: Path | None = None
    files: dict[Output, AtomicFile] = {}

    def write(output: Output, content: bytes) -> None:
        nonlocal folder
        if output not in files:
            folder = folder or _new_folder(Path(out), name)
            files[output] = cleanup.enter_context(AtomicFile(folder / output.name))
        files[output].stream.write(content)

    with ExitStack() as cleanup:
        yield write
        for file in files.values():
            file.commit()


def _new_folder(out: Path, name: str | None) -> Path:
    """Makes a folder named after the file. If that exists, it tries the suffixes -2, -3 and so on."""
    stem = re.sub(r"[^\w.-]+", "_", Path(name or "").stem).strip(".-")[:60] or "makes"
    numbers = count(2)
    folder = out / stem
    while True:
        with suppress(FileExistsError):
            folder.mkdir()
            return folder
        folder = out / f"{stem}-{next(numbers)}"
