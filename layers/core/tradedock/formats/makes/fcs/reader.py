"""Reads FCS messages.

The exchange names a message's lines: 0 is the firm, 1 the ID, 1A any routing, 2 the side, 3 the quantity,
symbol and price, and 3A the time in force, conditions and account type. Then may come 3E (WAS, the order's
quantity), instructions, 4A (RE, the original order) and 4B (GU, a give-up). A cancel may leave out
lines 3 and 3A.
"""

import re
from collections.abc import Iterator
from datetime import datetime

from tradedock.files.encoding import as_text
from tradedock.files.source import Source
from tradedock.formats.base import CheckContext
from tradedock.formats.makes.fcs.frames import LINE_0, LINE_1, LINE_2, FcsMessage, Line, stretches
from tradedock.formats.makes.ids import key_of
from tradedock.formats.makes.messages import (
    FRAMING,
    MAX_INSTRUCTIONS,
    Handling,
    Message,
    MessageKind,
    UnreadableError,
    shares,
)
from tradedock.formats.makes.terms import PRICE_WORDS, SIDES, TIMES_IN_FORCE, Terms, booth_id, price_terms
from tradedock.model.calendar import NEW_YORK
from tradedock.model.findings import Findings
from tradedock.model.rules import Location
from tradedock.model.verdict import Excerpt

_ROUTING_CODES = "OVR|AV|A|OL|RPXV|RPX|OS|TS|NX"
# An exchange, a routing code, any other words (a sponsoring firm), and BOOTH with its ID. All are optional.
_LINE_1A = re.compile(rf"(?:(NY|AM) )?(?:({_ROUTING_CODES}) )?(.*?)(?:\b(BOOTH) (?:(\S+) )?)?")
_LIKE_LINE_2 = re.compile(r"(?:ADD|CXL|BUY|SELL)\b")
_KINDS: dict[str | None, MessageKind] = {None: "order", "ADD ": "makes", "CXL ": "cancel"}
# A quantity, a symbol with up to two suffixes that are not price words, and price terms.
_LINE_3 = re.compile(
    rf"^([0-9]+) ([A-Z][A-Z0-9./+-]*(?: (?!(?:{'|'.join(PRICE_WORDS)})\b)[A-Z]{{1,4}}){{0,2}}) (.+)"
)
_LINE_3A = re.compile(r"(?!WAS\b|LVS\b)[A-Z][A-Z0-9 ]*")
_CONDITION = re.compile(r"SLR [0-9]+\b|\S+")
_LINE_3E = re.compile(r"WAS ([0-9]+)(?: ([A-Z]+))?")
_LINE_4A = re.compile(r"RE ([A-Z]{1,4} [0-9]{1,4}/[0-9]{8})")
_LINE_4B = re.compile(r"GU ([A-Z0-9]{1,8})")
# The start of a line that can only come after line 3A.
_TRAILING_LINE = re.compile(r"//|(?:RE|GU|WAS|LVS)\b")
_MAX_LINE_LENGTH = 200
_PRICE_TERMS = rf"(?<=\s)(?:[0-9.]|(?:{'|'.join(PRICE_WORDS)})\b).*"

# For each field, the name of the line that holds it and a pattern for the part to underline.
_FIELD_LOCATIONS = {
    field: (name, re.compile(pattern, re.IGNORECASE))
    for field, name, pattern in (
        ("firm", "0", r".+"),
        ("time", "1", r".+"),
        ("id", "1", r"^\S++\s++\S+"),
        ("exchange", "1A", r"\S+"),
        ("routing_code", "1A", rf"\b(?:{_ROUTING_CODES})\b"),
        ("sponsor", "1A", rf"\b(?!(?:NY|AM|{_ROUTING_CODES})\b)\w+"),
        ("booth", "1A", r"BOOTH.*"),
        ("side", "2", r"(?:BUY|SELL).*"),
        ("add", "3", r"\S+"),
        ("symbol", "3", r"[A-Z]\S*"),
        ("price", "3", _PRICE_TERMS),
        ("order_type", "3", _PRICE_TERMS),
        ("time_in_force", "3A", r"XPR|\S+"),
        ("conditions", "3A", r".+"),
        ("account_type", "3A", r"\b[A-Z]$"),
        ("was", "3E", r".+"),
        ("leaves", "1", r".+"),
        ("reference", "4A", r"(?<=\s)\S.*"),
        ("give_up", "4B", r"(?<=\s)\S+"),
    )
}


class _MessageLines:
    """One message's lines, by their names.

    `rest` is a stack, as `_stacked` makes it. The message's lines are popped from it, and any others stay.
    """

    def __init__(self, rest: list[Line]) -> None:
        self.named: dict[str, Line] = {}
        self.instructions: list[Line] = []
        self.rest = rest
        self._last = rest[-1]
        if len(rest) < 2 or not LINE_0.fullmatch(rest[-1].words) or not LINE_1.fullmatch(rest[-2].words):
            raise UnreadableError(
                "This is no part of a message, which starts with a firm (1 to 4 letters) on one line, "
                "and a branch and sequence (as KL 18) on the next"
            )
        self._read_line("0")
        self._read_line("1")
        if len(self.rest) > 1 and not self._match_next(LINE_2) and _LIKE_LINE_2.match(self.rest[-2].words):
            self._read_line("1A")
        sides = ", ".join(SIDES)
        content = f"a side ({sides}), after ADD in a Makes or CXL in a cancel"
        self.kind = _KINDS[self._require_line("2", LINE_2, content)[1]]
        named = self.named
        self._spacing = named["1"].place - named["0"].place
        if self.kind != "cancel" or self._match_next(_LINE_3):
            self._require_line("3", _LINE_3, "a quantity, a symbol and price terms, as 300 KO 41.25")
        if self.kind != "cancel" or ("3" in named and self._match_next(_LINE_3A)):
            self._require_line(
                "3A", _LINE_3A, "a time in force, any conditions and the account type, as DAY A"
            )
            # The form has no blank line between any of these pairs, so one between all is double spacing.
            gaps = (named["3"].place - named["2"].place, named["3A"].place - named["3"].place)
            self._spacing = min(self._spacing, *gaps)
        if self.kind != "order" and self.rest:
            trailing = _TRAILING_LINE.match(self.rest[-1].words)
            # A line that is of no other kind, and comes straight after 3A, counts as a line 3E without WAS.
            is_line_3e = trailing[0] in ("WAS", "LVS") if trailing else self._next_is_adjacent()
            if is_line_3e:
                self._read_line("3E")
        self._read_trailing_lines()
        if self.kind == "cancel" and "4A" not in named:
            raise UnreadableError("A cancel's line 4A must name the order, as RE KL 17/03042004")

    def _match_next(self, pattern: re.Pattern[str]) -> re.Match[str] | None:
        return pattern.fullmatch(self.rest[-1].words) if self.rest else None

    def _next_is_adjacent(self) -> bool:
        """Whether the next line follows the last one that was read, with no blank line but the spacing."""
        return self.rest[-1].place <= self._last.place + self._spacing

    def _read_line(self, name: str) -> None:
        self.named[name] = self._last = self.rest.pop()
        if len(self._last.words) > _MAX_LINE_LENGTH:
            raise UnreadableError(f"Line {name} has over {_MAX_LINE_LENGTH} characters", self._last.place)

    def _require_line(self, name: str, pattern: re.Pattern[str], content: str) -> re.Match[str]:
        if not self.rest:
            raise UnreadableError(f"The message ends before its line {name}: {content}")
        if (match := self._match_next(pattern)) is None:
            raise UnreadableError(f"Line {name} must be {content}", self.rest[-1].place)
        self._read_line(name)
        return match

    def _read_trailing_lines(self) -> None:
        while self.rest:
            is_past_instructions = "4A" in self.named or "4B" in self.named
            continues_instructions = self.instructions and self._next_is_adjacent()
            if self.kind != "order" and "4A" not in self.named and self._match_next(_LINE_4A):
                self._read_line("4A")
            elif "4B" not in self.named and self._match_next(_LINE_4B):
                self._read_line("4B")
            elif not is_past_instructions and (
                continues_instructions or self.rest[-1].words.startswith("//")
            ):
                self._last = self.rest.pop()
                self.instructions.append(self._last)
            else:
                self._refuse_if_in_message()
                break

    def _refuse_if_in_message(self) -> None:
        """A line that fits nowhere makes the message unreadable, unless it clearly starts something else."""
        line = self.rest[-1]
        trailing = _TRAILING_LINE.match(line.words)
        if trailing and self.kind == "order" and trailing[0] in ("WAS", "LVS", "RE"):
            cause = f"A new order has no {trailing[0]}, but line 2 has no ADD or CXL"
            raise UnreadableError(cause, line.place)
        is_complete = "4A" in self.named or self.kind == "order"
        another_follows = any(LINE_2.fullmatch(later.words) for later in reversed(self.rest))
        if trailing or not (another_follows or (is_complete and not self._next_is_adjacent())):
            raise UnreadableError(
                "The line fits nowhere: a message ends with any instructions (after //), a Makes' reference "
                "(as RE KL 17/03042004) and any give-up (as GU XYZ), each once",
                line.place,
            )


def read(source: Source, context: CheckContext, findings: Findings) -> Iterator[Message]:
    """Yields the orders, Makes and cancels. A message that cannot be read gets a finding instead."""
    received = context.received_at.astimezone(NEW_YORK) if context.received_at else None
    for lines in stretches(source):
        rest = _stacked(lines)
        first = lines[0].place
        while rest:
            start = rest[-1].place - first
            try:
                message_lines = _MessageLines(rest)
                end = rest[-1].place - first if rest else len(lines)
                message = _message(message_lines, b"".join(line.raw for line in lines[start:end]), received)
            except UnreadableError as error:
                at_fault = start if error.tag_or_line is None else error.tag_or_line - first
                _report(error, lines[at_fault], findings)
                break
            yield message


def _stacked(lines: list[Line]) -> list[Line]:
    """The lines that are not blank, in reverse order, so that `pop` gives the next one."""
    return [line for line in reversed(lines) if line.words]


def locate(message: Message, field: str) -> Location:
    """Where a field stands in the file. If the message lacks the field's line, line 1 stands in for it."""
    assert isinstance(message, FcsMessage)
    named = message.named
    name, pattern = _FIELD_LOCATIONS[field]
    line = named.get(name, named["1"])
    text = as_text(line.text)
    words = pattern.search(text) if name in named else None
    start, end = words.span() if words else (0, len(text))
    column = line.column + line.raw.find(line.text) + start
    return Location(
        line.number, column, field, words[0] if words else None, Excerpt(text, start, end - start)
    )


def _report(error: UnreadableError, line: Line, findings: Findings) -> None:
    # Instructions and stray text may name a person, so they get no excerpt.
    is_shown = error.cause.startswith("Line") and not line.words.startswith("//")
    text = as_text(line.text)
    excerpt = Excerpt(text, 0, len(text)) if is_shown else None
    findings.add(FRAMING, error.cause, Location(line=line.number, column=line.column, excerpt=excerpt))


def _message(message_lines: _MessageLines, raw: bytes, received: datetime | None) -> Message:
    words = {name: line.words for name, line in message_lines.named.items()}
    id = words["1"].removesuffix(" PD") + (f"/{received:%m%d%Y}" if received else "")
    quantity, terms = (0, Terms()) if message_lines.kind == "cancel" else _terms(message_lines)
    instructions = b" ".join(line.text.removeprefix(b"//").strip() for line in message_lines.instructions)
    message = FcsMessage(
        protocol="FCS",
        line=message_lines.named["0"].number,
        column=message_lines.named["0"].column,
        raw=raw,
        kind=message_lines.kind,
        firm=words["0"],
        id=id,
        key=key_of(id),
        reference=key_of(words.get("4A", "").removeprefix("RE ")),
        resent=words["1"].endswith(" PD"),
        day=received.date() if received else None,
        time=received.time().isoformat() if received else None,
        quantity=quantity,
        terms=terms,
        handling=_handling(words.get("1A", "")),
        instructions=as_text(instructions.strip())[:MAX_INSTRUCTIONS] if message_lines.instructions else None,
        named=message_lines.named,
    )
    line_3e = words.get("3E", "").split()
    if "WAS" in line_3e and "LVS" not in line_3e:
        was = _LINE_3E.fullmatch(words["3E"])
        message.was = shares(was[1]) if was else None
        if was is None or message.was is None:
            cause = "Line 3E must be WAS, the order's quantity and perhaps its time in force, as WAS 700 DAY"
            raise UnreadableError(cause, message_lines.named["3E"].place)
        message.was_time_in_force = was[2]
    return message


def _terms(message_lines: _MessageLines) -> tuple[int, Terms]:
    named = message_lines.named
    digits, symbol, price_words = _LINE_3.findall(named["3"].words)[0]
    quantity, price = shares(digits), price_terms(price_words)
    if quantity is None or not (quantity or message_lines.kind == "makes"):
        raise UnreadableError("Line 3 must start with a number of shares, 1 or more", named["3"].place)
    if price is None:
        cause = "Line 3 must end with price terms, as 41.25, MKT or 41 STP 41.25 LMT"
        raise UnreadableError(cause, named["3"].place)
    conditions = _CONDITION.findall(named["3A"].words)
    account_type = conditions.pop() if len(conditions[-1]) == 1 else ""
    time_in_force = conditions.pop(0) if conditions and conditions[0] in TIMES_IN_FORCE else "DAY"
    return quantity, Terms(
        side=named["2"].words.removeprefix("ADD "),
        symbol=symbol,
        price=price,
        time_in_force="XPR" if "XPR" in conditions else time_in_force,
        conditions=tuple(sorted(set(conditions) - {"XPR"})),
        account_type=account_type,
        give_up=named["4B"].words.removeprefix("GU ") if "4B" in named else "",
    )


def _handling(line_1a: str) -> Handling:
    parts = _LINE_1A.fullmatch(f"{line_1a} ") if line_1a else None
    if parts is None:
        return Handling()
    exchange, routing, sponsor, has_booth, booth = parts.groups("")
    return Handling(exchange or "NY", routing, sponsor.strip(), booth_id(booth) if has_booth else None)
