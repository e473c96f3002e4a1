"""A line on the terminal that shows how far a long command has come.

A thread looks at the open files' positions, so the work is done in the same way whether or not it is watched.
"""

import os
import sys
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager, redirect_stderr, redirect_stdout, suppress
from stat import S_ISREG
from typing import Any, TextIO, cast

from tradedock.model.progress import watching_rows

QUIET_SECONDS = 0.5
_REFRESH_SECONDS = 0.1
_USUAL_COLUMNS = 80

_watched: dict[int, str] = {}  # The labels of open files, by their descriptors
_lines: "list[_ProgressLine]" = []


class _ProgressLine:
    def __init__(self, command: str, terminal: TextIO) -> None:
        import threading  # Only a command at a terminal needs it.

        self._command, self._terminal = command, terminal
        self._lock, self.ended = threading.RLock(), threading.Event()
        self.thread = threading.Thread(target=self._refresh, name="tradedock-progress", daemon=True)
        self._quiet_since = time.monotonic()
        self._drawn = self._rows = 0
        self._is_paused = self.is_mid_line = False

    def pause(self, is_paused: bool) -> None:
        with self.hidden():
            self._is_paused = is_paused

    def count_rows(self, rows: int) -> None:
        self._rows = rows

    @contextmanager
    def hidden(self) -> Iterator[None]:
        with self._lock:
            self._draw("")
            yield
            self._quiet_since, self._rows = time.monotonic(), 0

    def _refresh(self) -> None:
        while not self.ended.wait(_REFRESH_SECONDS):
            with self._lock:
                seconds = time.monotonic() - self._quiet_since
                if seconds >= QUIET_SECONDS and not (self._is_paused or self.is_mid_line):
                    self._draw(self._text(seconds))

    def _text(self, seconds: float) -> str:
        from tqdm import tqdm

        columns = _columns(self._terminal) - 1
        places = _places()
        unfinished = [label for label, done, size in places if done < size]
        if not unfinished:
            rows = f", {self._rows:,} rows read" if self._rows else ""
            return f"{self._command}: working{rows} [{tqdm.format_interval(seconds)}]"[:columns]
        done, size = sum(done for _, done, _ in places), sum(size for _, _, size in places)
        label = unfinished[0][-columns // 3 :]
        return tqdm.format_meter(done, size, seconds, columns, label, ascii=True, unit="B", unit_scale=True)

    def _draw(self, text: str) -> None:
        if text or self._drawn:
            with suppress(OSError):  # The terminal may have gone, which must not stop the work.
                self._terminal.write(f"\r{text.ljust(self._drawn)}\r")
                self._terminal.flush()
            self._drawn = max(self._drawn, len(text)) if text else 0


class _ScreenStream:
    """Stands for a stream that may end up on the screen, and takes the line away before each write."""

    def __init__(self, stream: TextIO, line: _ProgressLine) -> None:
        self._stream, self._line = stream, line

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def write(self, text: str) -> int:
        with self._line.hidden():
            if text:
                self._line.is_mid_line = not text.endswith("\n")
            return self._stream.write(text)

    def writelines(self, texts: Iterable[str]) -> None:
        for text in texts:
            self.write(text)

    def flush(self) -> None:
        with self._line.hidden():
            self._stream.flush()


def _columns(terminal: TextIO) -> int:
    with suppress(OSError):
        return os.get_terminal_size(terminal.fileno()).columns or _USUAL_COLUMNS
    return _USUAL_COLUMNS


def _places() -> list[tuple[str, int, int]]:
    """The label, position and size of each watched file. A pipe has no position."""
    places = []
    for descriptor, label in list(_watched.items()):
        with suppress(OSError):
            places.append((label, os.lseek(descriptor, 0, os.SEEK_CUR), os.fstat(descriptor).st_size))
    return places


def _goes_to_a_file(stream: TextIO) -> bool:
    with suppress(OSError):
        return S_ISREG(os.fstat(stream.fileno()).st_mode)
    return False


def run_with_progress(command: str, work: Callable[[], int]) -> int:
    if not sys.stderr.isatty():
        return work()
    line = _ProgressLine(command, sys.stderr)
    with ExitStack() as stack:
        stack.enter_context(watching_rows(line.count_rows))
        for redirect, stream in ((redirect_stdout, sys.stdout), (redirect_stderr, sys.stderr)):
            if not _goes_to_a_file(stream):
                stack.enter_context(redirect(cast(TextIO, _ScreenStream(stream, line))))
        _lines.append(line)
        line.thread.start()
        try:
            return work()
        finally:
            _lines.pop().pause(True)
            line.ended.set()
            line.thread.join()


@contextmanager
def watching_file(descriptor: int, label: str) -> Iterator[None]:
    _watched[descriptor] = label
    try:
        yield
    finally:
        _watched.pop(descriptor, None)


@contextmanager
def no_progress() -> Iterator[None]:
    """Hides the line while the command waits for the user."""
    for line in _lines:
        line.pause(True)
    try:
        yield
    finally:
        for line in _lines:
            line.pause(False)
