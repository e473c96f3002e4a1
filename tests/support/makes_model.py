"""A plain FIX reader and a simple host, written apart from the product's, to compare it with."""

import re
from dataclasses import dataclass, field

from tests.support.makes import INELIGIBLE, INVALID, UNMATCHED


def sound_messages(content):
    """The fields of each message whose length and checksum hold. It knows no raw data fields."""
    found, position = [], 0
    while (start := content.find(b"8=FIX", position)) >= 0:
        position = start + 1
        head = re.match(rb"8=FIX\.4\.[12]\x019=(\d{1,12})\x01", content[start:])
        if head is None:
            continue
        end = start + head.end() + int(head[1])
        if content[end - 1 : end + 7] != b"\x0110=%03d\x01" % (sum(content[start:end]) % 256):
            continue
        position = end + 7
        fields = [part.partition("=") for part in content[start:end].decode("latin-1").split("\x01")[2:-1]]
        if all(equals and re.fullmatch("[1-9][0-9]{0,8}", tag) for tag, equals, _ in fields):
            found.append({int(tag): value for tag, _, value in reversed(fields)})
    return found


@dataclass
class Order:
    quantity: int
    leaves: int
    last: str
    is_cancel_pending: bool = False


@dataclass
class Model:
    """One firm's host, for messages that are faultless by themselves and agree on their terms."""

    orders: dict = field(default_factory=dict)
    answered: dict = field(default_factory=dict)
    seen: list = field(default_factory=list)

    def run(self, text):
        answers = (self._take(tags) for tags in sound_messages(text.encode("latin-1")))
        return [answer for answer in answers if answer]

    def _take(self, tags):
        order = self.orders.get(tags.get(37))
        if tags[35] == "G":
            return self._answer(tags, order)
        if tags[35] == "D":
            self.orders.setdefault(tags[11], Order(int(tags[38]), int(tags[38]), tags[11]))
        elif order and (identity := tags.get(17, tags)) not in self.seen:
            self.seen.append(identity)
            if tags[35] == "8":
                order.leaves = max(0, order.leaves - int(tags[32]))
            else:
                order.is_cancel_pending = tags[35] == "F"
        return None

    def _answer(self, tags, order):
        earlier = self.answered.get(tags[11])
        if earlier and (43 in tags or {**earlier, 43: "Y"} == {**tags, 43: "Y"}):
            return "duplicate"
        if order is None or tags[41] != order.last:
            return UNMATCHED
        self.answered.setdefault(tags[11], tags)
        if order.is_cancel_pending:
            return INELIGIBLE
        if earlier:
            return INVALID
        order.quantity += int(tags[9461])
        order.leaves += int(tags[9461])
        order.last = tags[11]
        return order.quantity, order.leaves
