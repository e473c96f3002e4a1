"""What shared code knows of a format. Whatever differs between formats is a member of `Format`."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from datetime import datetime
from enum import IntEnum
from typing import IO, TYPE_CHECKING, ClassVar, NamedTuple, TypeAlias

from tradedock.files.source import Source
from tradedock.model.findings import VerdictBuilder
from tradedock.model.firms import Register
from tradedock.model.rows import Table
from tradedock.model.settings import Settings

if TYPE_CHECKING:
    from tradedock.files.spreadsheet.mapping import TableMapping
    from tradedock.files.spreadsheet.reading import TableKind

MappingFetcher: TypeAlias = Callable[[], Sequence["TableMapping"]]
"""Gives the mappings to read tables by. It is called only when needed, since a stack must fetch them."""

# What a rule that was skipped would have checked.
FIRM_DETAILS = "the firm's details"
HOURS = "the hours"
EXCHANGE = "the exchange"
FILE_NAME = "the file's name"


class Match(IntEnum):
    """How sure a format is that a file is its own. A `POSSIBLE` file is taken if no format is `SURE`."""

    NO = 0
    POSSIBLE = 1
    SURE = 2


class CheckContext(NamedTuple):
    """What is known of a file besides its content. A rule that needs what is None here is skipped.

    `firm` is the firm whose login or folder the file came by.
    """

    received_at: datetime | None = None
    firms: Register | None = None
    firm: str | None = None
    mappings: MappingFetcher = tuple


class Format(ABC):
    """Every run loads every `Format`, so each method imports what it needs only when it is called."""

    name: ClassVar[str]
    """The format in a verdict and in `--format`. It is also the format's folder in the inbox."""
    label: ClassVar[str]
    """For a menu or a table, as "Blue sheet"."""
    description: ClassVar[str]
    """For a sentence, as "an Electronic Blue Sheet"."""
    short_description: ClassVar[str]
    """For a list of all the formats, as "a blue sheet"."""
    contents: ClassVar[str]
    """What a user may send as this format, for the upload page."""
    answers_messages: ClassVar[bool] = False
    """Whether each message gets an answer of its own, which stands even if the file is rejected."""
    replaces_older_files: ClassVar[bool] = False
    """Whether a file in a stack can replace an older one, whose rows then move to a table of their own."""
    keeps_upload_order: ClassVar[bool] = False
    """Whether a stack must process a firm's files in the order of their upload."""
    takes_books: ClassVar[bool] = False
    """Whether a firm can send a stack its own books, to be compared with one file that it has submitted."""
    has_numbered_trades: ClassVar[bool] = False
    """Whether its findings say which trade they are on, so that even a rejected file can be a table."""
    has_rows_in_arrays: ClassVar[bool] = False
    """Whether each batch that has rows holds only NumPy arrays and coded text, and no list."""
    has_personal_data: ClassVar[bool] = False
    """Whether its files, and so its tables, hold personal data."""
    skippable: ClassVar[Mapping[str, str]] = {}
    """What goes unchecked, for each code that a verdict can list as skipped."""
    own_options: ClassVar[tuple[str, ...]] = ()
    """The arguments of `check` that only this format uses. With any other format, each gets a warning."""

    @abstractmethod
    def recognise(self, head: bytes, file_name: str | None) -> Match:
        """Goes by the file's first bytes. It is asked of other formats' files too, so it must be quick."""

    @abstractmethod
    def check(self, source: Source, context: CheckContext, builder: VerdictBuilder) -> None:
        """Reads the file once, and fills in the builder. May raise `RefusalError`."""

    @abstractmethod
    def tables(self) -> Sequence[Table]:
        """The tables that its rows can go to."""

    def table_kinds(self) -> "Sequence[TableKind]":
        """The kinds of users' table that it reads, for each of which a firm may store a mapping."""
        return []

    def max_bytes(self, settings: Settings) -> int:
        """The largest file. It cannot be above this default, which holds until the format is known."""
        return settings.max_bytes(None)

    def second_opinion(self, stream: IO[bytes], settings: Settings, encoding: str | None) -> list[str]:
        """What an independent validator says of the file, for `check --explain`. Empty if there is none."""
        return []
