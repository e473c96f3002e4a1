"""Turns the host's steps into what it sends out: replies, drop copies, the order log and rows."""

import os
import re
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from itertools import count
from pathlib import Path
from typing import Any, Literal, NamedTuple

from tradedock.files.atomic import AtomicFile
from tradedock.files.spreadsheet.cells import csv_lines
from tradedock.formats.makes.host import OrderEvent
from tradedock.formats.makes.order_log import OrderLog
from tradedock.formats.makes.replies import reply
from tradedock.formats.makes.tables import ANSWERS, row_of
from tradedock.model.firms import FIRM_ID, Register
from tradedock.model.rows import RowSink

ORDER_CAPTURE = "FESC"

_HELD_BYTES = 1 << 20
_HELD_ROWS = 2000
_NAMES = [column.name for column in ANSWERS.columns]


class Output(NamedTuple):
    """One file of output. A drop copy and a log are one firm's; the others answer the whole submission."""

    kind: Literal["replies", "messages", "drop-copy", "order-log"]
    extension: str
    recipient: str | None = None
    firm: str | None = None

    @property
    def name(self) -> str:
        return f"{'-'.join(filter(None, (self.kind, self.recipient, self.firm)))}.{self.extension}"


OutputSink = Callable[[Output, bytes], None]
"""Is given each output's bytes, piece by piece and in order."""


class Outputs:
    """A listener to the host. Either sink may be None. Call `finish` after the last step."""

    def __init__(self, sink: OutputSink | None, rows: RowSink | None, firms: Register | None) -> None:
        self._sink = sink
        self._row_sink = rows
        self._firms = firms or {}
        self._log = OrderLog()
        self._held: defaultdict[Output, bytearray] = defaultdict(bytearray)
        self._held_bytes = 0
        self._rows: list[tuple[Any, ...]] = []
        self._answers = 0

    def __call__(self, step: OrderEvent) -> None:
        message, _, status, answer = step
        if status and answer:
            self._answers += 1
            self._rows.append(row_of(message, status, answer))
            if len(self._rows) == _HELD_ROWS:
                self._send_rows()
        if self._sink is None:
            return
        extension = "fcs" if message.protocol == "FCS" else "fix"
        if answer:
            content = reply(message, answer, number=self._answers, is_duplicate=status == "duplicate")
            self._hold(Output("replies", extension), content)
        if status == "accepted":
            ends_line = message.raw.endswith((b"\n", b"\r", b"\x03"))
            for recipient in self._recipients(message.firm):
                output = Output("drop-copy", extension, recipient, _safe(message.firm))
                self._hold(output, message.raw if ends_line else message.raw + b"\n")
        for record in self._log.records(step):
            self._hold(_log_of(message.firm), record)

    def finish(self) -> None:
        self._send_rows()
        for firm, record in self._log.last_records():
            self._hold(_log_of(firm), record)
        self._send_held()

    def _recipients(self, firm: str) -> list[str]:
        parent = self._firms[firm].drop_copy_to if firm in self._firms else None
        return [ORDER_CAPTURE, _safe(parent)] if parent and parent != ORDER_CAPTURE else [ORDER_CAPTURE]

    def _hold(self, output: Output, content: bytes) -> None:
        self._held[output] += content
        self._held_bytes += len(content)
        if self._held_bytes >= _HELD_BYTES:
            self._send_held()

    def _send_held(self) -> None:
        if self._sink:
            for output, content in self._held.items():
                self._sink(output, bytes(content))
        self._held.clear()
        self._held_bytes = 0

    def _send_rows(self) -> None:
        rows, self._rows = self._rows, []
        if self._row_sink is not None:
            self._row_sink.write(ANSWERS, {name: [row[at] for row in rows] for at, name in enumerate(_NAMES)})
        if self._sink and rows:
            headings, *lines = csv_lines(_NAMES, rows)
            text = headings * (len(rows) == self._answers) + "".join(lines)
            self._hold(Output("messages", "csv"), text.encode())


def _log_of(firm: str) -> Output:
    return Output("order-log", "mro", firm=_safe(firm))


def _safe(firm: str) -> str:
    """A FIX message may call its firm anything, and an output's name must not lead anywhere else."""
    return firm if FIRM_ID.fullmatch(firm) else "_"


@contextmanager
def folder_in(out: str | os.PathLike[str], name: str | None) -> Iterator[OutputSink]:
    """The folder is named after the file, and is made with the first output. Nothing is overwritten."""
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
    stem = re.sub(r"[^\w.-]+", "_", Path(name or "").stem).strip(".-")[:60] or "makes"
    numbers = count(2)
    folder = out / stem
    while True:
        with suppress(FileExistsError):
            folder.mkdir()
            return folder
        folder = out / f"{stem}-{next(numbers)}"
