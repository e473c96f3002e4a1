"""Learns the orders in which a file's engine writes its tags, to read a whole message in one match.

A message that fits no layout is read field by field, with the same result but several times slower.
"""

import re
from collections import defaultdict
from collections.abc import Callable, Sequence
from contextlib import suppress
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise
from operator import itemgetter
from typing import NamedTuple

from tradedock.formats.makes.fix.codes import CODE_TAGS, SENDING_TIME, VALUE_TAGS, CodedTags, coded
from tradedock.formats.makes.fix.fields import DATA_TAGS

MESSAGES_BEFORE_COMPILING = 32
"""How many messages are read the slow way before a pattern is worth compiling. It doubles each time."""

_WANTED = frozenset({*CODE_TAGS, *VALUE_TAGS, "52", *DATA_TAGS, *DATA_TAGS.values()})
_MOST_SAMPLES = 256
_MOST_TAGS = 100
_MOST_LAYOUTS = 24
_MOST_READINGS = 1024
# A log's prefix, short of anything that the slow way would report.
_PREFIX = r"(?!ADD )[^=\r\n]{0,200}?"
_GAPS = {b"\n": rf"(\r?\n)?{_PREFIX}", b"\r": rf"(\r)?{_PREFIX}", None: rf"{_PREFIX}()"}
_HEAD_GROUPS = 3


class CodeCache(dict[tuple[str, ...], CodedTags]):
    """What the values of one layout's coded tags mean. A file has few sets of them."""

    def __init__(self, tags: list[str], adds: int, filer: str | None) -> None:
        self._tags, self._adds, self._filer = tags, adds, filer

    def __missing__(self, values: tuple[str, ...]) -> CodedTags:
        if len(self) == _MOST_READINGS:
            self.clear()
        given = dict(zip(self._tags, values, strict=True))
        self[values] = coded(tuple(given.get(tag, "") for tag in CODE_TAGS), self._adds, self._filer)
        return self[values]


class Layout(NamedTuple):
    """From a match's groups, `codes` picks the key to `readings`; `values`, tag 52 and `VALUE_TAGS`.

    `sized` has the groups of each raw data field and its length, which the pattern cannot compare.
    """

    readings: CodeCache
    codes: Callable[[Sequence[str]], tuple[str, ...]]
    values: Callable[[Sequence[str]], tuple[str, ...]]
    sized: list[tuple[int, int]]


class Layouts(NamedTuple):
    """The pattern's first groups are the start of a new line, the dialect, and the body length.

    Its last to match is the key to the message's layout.
    """

    pattern: re.Pattern[str]
    by_last_group: dict[int | None, Layout]
    separator: bytes


class LayoutCompiler:
    """Is shown each message that was read the slow way. `layouts` is None until it has seen enough."""

    def __init__(self, line_end: bytes | None, filer: str | None) -> None:
        self._filer = filer
        self.layouts: Layouts | None = None
        self._gap = _GAPS[line_end]
        self._samples: dict[tuple[str, tuple[str, ...]], None] = {}
        self._seen, self._lesson = 0, MESSAGES_BEFORE_COMPILING

    def see(self, message_type: str, tags: tuple[str, ...], separator: bytes) -> None:
        is_plain = tags[0] == "35" and "52" in tags
        if (
            is_plain
            and message_type.isalnum()
            and len(tags) <= _MOST_TAGS
            and len(self._samples) < _MOST_SAMPLES
        ):
            self._samples[message_type, tags] = None
        self._seen += 1
        if self._seen >= self._lesson:
            self._lesson *= 2
            self.layouts = self._compile(separator)

    def _compile(self, separator: bytes) -> Layouts | None:
        cut = re.escape(separator.decode())
        layouts: dict[int | None, Layout] = {}
        branches, groups = [], _HEAD_GROUPS
        for message_type, samples in self._families()[:_MOST_LAYOUTS]:
            branch, captured = _branch(message_type, samples, separator.decode())
            places = {name: groups + index for index, name in enumerate(captured)}
            groups += len(captured) + 1  # The last is empty, and stands for any tag that the layout lacks.
            # The empty group also makes the key a tuple when tag 35 is the only code.
            code_tags = ["", *(tag for tag in CODE_TAGS if tag in places)]
            codes, values = (
                itemgetter(*(places.get(name, groups - 1) for name in names))
                for names in (code_tags, ("52", "seconds", *VALUE_TAGS))
            )
            sized = [
                (places[size], places[raw]) for size, raw in DATA_TAGS.items() if {size, raw} <= places.keys()
            ]
            readings = CodeCache(code_tags, samples[0].count("9461"), self._filer)
            layouts[groups] = Layout(readings, codes, values, sized)
            branches.append(f"{branch}()")
        head = rf"{self._gap}8=(FIX\.4\.[12]){cut}9=([0-9]{{1,4}}){cut}"
        pattern = f"{head}(?:{'|'.join(branches)})10=[0-9]{{3}}{cut}"
        return Layouts(re.compile(pattern), layouts, separator) if branches else None

    def _families(self) -> list[tuple[str, list[tuple[str, ...]]]]:
        """The samples, gathered by type wherever one order of tags fits them all."""
        families: list[tuple[str, list[tuple[str, ...]]]] = []
        for message_type, tags in self._samples:
            for known_type, samples in families:
                is_alike = known_type == message_type and ("9461" in samples[0]) == ("9461" in tags)
                if is_alike and _common_order([*samples, tags]):
                    samples.append(tags)
                    break
            else:
                if _common_order([tags]):
                    families.append((message_type, [tags]))
        return families


def _common_order(samples: list[tuple[str, ...]]) -> list[str]:
    """Of the wanted tags; empty if the samples disagree, or one repeats such a tag."""
    sorter: TopologicalSorter[str] = TopologicalSorter()
    for tags in samples:
        for earlier, later in pairwise(filter(_WANTED.__contains__, tags)):
            sorter.add(later, earlier)
    with suppress(CycleError):
        return list(sorter.static_order())
    return []


def _branch(message_type: str, samples: list[tuple[str, ...]], separator: str) -> tuple[str, list[str]]:
    """The pattern of the fields between tags 9 and 10, and what each of its groups holds."""
    cut, value = re.escape(separator), f"[^{re.escape(separator[0])}]{{0,200}}+"
    passed_over: defaultdict[str, set[str]] = defaultdict(set)
    for tags in samples:
        for tag in tags:
            if tag in _WANTED:
                last_wanted = tag
            else:
                passed_over[last_wanted].add(tag)
    fields, captured = [], []
    for tag in _common_order(samples):
        groups = {"35": f"({message_type})", "52": SENDING_TIME.pattern}.get(tag, f"({value})")
        others = "|".join(sorted(passed_over[tag]))
        field = f"{tag}={groups}{cut}" + (f"(?:(?:{others})={value}{cut})*+" if others else "")
        fields.append(field if all(tag in tags for tags in samples) else f"(?:{field}|)")
        captured += [tag, "seconds"] if tag == "52" else [tag]
    return "".join(fields), captured
