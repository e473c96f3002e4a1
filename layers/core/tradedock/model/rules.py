"""A rule that a file can break, where in the file it does, and the rules that hold for every format."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Final, Literal, NamedTuple, TypeAlias

from tradedock.model.verdict import ERROR, MAX_MESSAGE, WARNING, Excerpt, Finding, Severity, clip

RuleSource = Literal["specification", "interpretation"]
SPECIFICATION: Final = "specification"
INTERPRETATION: Final = "interpretation"


@dataclass(frozen=True)
class Rule:
    """A code, and when it is raised. `title` is the exchange's own label, where it has one.

    `source` is "specification" if the exchange's published text makes the demand. It is "interpretation"
    if that text is silent or unclear and the demand is ours.
    """

    code: str
    severity: Severity
    when: str
    title: str | None = None
    source: RuleSource = INTERPRETATION

    def finding(
        self,
        message: str,
        *,
        line: int | None = None,
        column: int | None = None,
        field: str | None = None,
        value: str | None = None,
        excerpt: Excerpt | None = None,
    ) -> Finding:
        return Finding(
            self.code,
            self.severity,
            clip(message, MAX_MESSAGE),
            line,
            column,
            clip(field) if field else field,
            clip(value) if value else value,
            self.title,
            excerpt.windowed() if excerpt else None,
        )


AboutTrade: TypeAlias = tuple[int, str | None, str | None]
"""The trade that a finding is on: its number in the file from 1, its ticker, and its date as YYYY-MM-DD."""


class Location(NamedTuple):
    """Where a fault is, and what stands there. Lines and columns count from 1.

    `trade` is called only if every finding is being listed.
    """

    line: int | None = None
    column: int | None = None
    field: str | None = None
    value: str | None = None
    excerpt: Excerpt | None = None
    trade: Callable[[], AboutTrade] | None = None


WHOLE_FILE = Location()


class RefusalError(Exception):
    """The file cannot be read any further. The verdict gets a finding of this rule, message and location."""

    def __init__(self, rule: Rule, message: str, location: Location = WHOLE_FILE) -> None:
        self.rule, self.message, self.location = rule, clip(message, MAX_MESSAGE), location
        super().__init__(self.message)


FILE_EMPTY = Rule("FILE-EMPTY", ERROR, "The file holds nothing, or only blanks")
FILE_FORMAT = Rule(
    "FILE-FORMAT",
    ERROR,
    "The file is of no known format, is in another format's folder, is a damaged archive, or was uploaded "
    "under a temporary name",
)
FILE_LIMIT = Rule("FILE-LIMIT", ERROR, "The file, or one record of it, is past a limit")
FILE_ENCODING = Rule(
    "FILE-ENCODING", ERROR, "The file's encoding changes part-way, or a byte is not valid in the one given"
)
FILE_CODE_PAGE = Rule(
    "FILE-CODE-PAGE",
    WARNING,
    "Nothing names an EBCDIC file's code page, and one of its bytes depends on that",
)
FILE_OPTION = Rule("FILE-OPTION", WARNING, "An option does not apply to the file, and was not used")
FILE_RECEIPT = Rule(
    "FILE-RECEIPT", WARNING, "In a stack, an upload's event was lost, so its time or its order is in doubt"
)
TABLE_MAPPING = Rule(
    "TABLE-MAPPING",
    WARNING,
    "A mapping names a heading that the table does not have, or a zone that a heading overrules",
)
TABLE_PART_FILLED = Rule(
    "TABLE-PART-FILLED",
    WARNING,
    "A row was used or left out whole, though only a part of its order may have been filled",
)
TABLE_QUOTES = Rule("TABLE-QUOTES", WARNING, "Quotes make one cell of several lines that look like rows")
TABLE_REPEAT = Rule("TABLE-REPEAT", WARNING, "An execution ID is on two rows that have the same terms")
TABLE_WORKBOOK = Rule(
    "TABLE-WORKBOOK",
    WARNING,
    "A workbook's other sheets were not read, or it is an .xls file, which hides errors",
)
FILE_RULES = (
    *(FILE_EMPTY, FILE_FORMAT, FILE_LIMIT, FILE_ENCODING, FILE_CODE_PAGE, FILE_OPTION, FILE_RECEIPT),
    *(TABLE_MAPPING, TABLE_PART_FILLED, TABLE_QUOTES, TABLE_REPEAT, TABLE_WORKBOOK),
)


def unused_option(name: str, reason: str, subject: str | None = None) -> Finding:
    """`name` is the argument in Python. `subject` starts the sentence, if no one flag has the same name."""
    subject = subject or f"The option --{name.replace('_', '-')}"
    return FILE_OPTION.finding(f"{subject} was not used, because {reason}", field=name)
