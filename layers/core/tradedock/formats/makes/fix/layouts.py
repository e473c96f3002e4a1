"""Compiles the patterns of the FIX fast path, which reads a whole message in one match.

A FIX engine writes each type of message with its tags in a fixed order, which is called a layout here. A
file's first messages go by the slow path, field by field, and show which layouts the file has. A message that
fits no layout also goes by the slow path, with the same result but several times slower.
"""

import re
from collections import defaultdict
from collections.abc import Callable, Sequence
from contextlib import suppress
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise
from operator import itemgetter
from typing import NamedTuple

from tradedock.formats.makes.fix.codes import (
    CODE_TAGS,
    SENDING_TIME,
    VALUE_TAGS,
    CodedTags,
    read_coded_tags,
)
from tradedock.formats.makes.fix.fields import DATA_TAGS

MESSAGES_BEFORE_COMPILING = 32
"""How many messages go by the slow path before a pattern is compiled. The number doubles each time."""

_WANTED = frozenset({*CODE_TAGS, *VALUE_TAGS, "52", *DATA_TAGS, *DATA_TAGS.values()})
_MAX_SAMPLES = 256
_MAX_TAGS = 100
_MAX_LAYOUTS = 24
_MAX_CACHED_CODES = 1024
# A log's prefix before a message. It cannot match any text that the slow path would report.
_PREFIX = r"(?!ADD )[^=\r\n]{0,200}?"
# What may stand before a message, for each kind of line end. Its one group ends where a new line starts.
_GAPS = {b"\n": rf"(\r?\n)?{_PREFIX}", b"\r": rf"(\r)?{_PREFIX}", None: rf"{_PREFIX}()"}
_HEAD_GROUPS = 3


class CodeCache(dict[tuple[str, ...], CodedTags]):
    """What one layout's `CODE_TAGS` mean, cached by their values. A file has few combinations of them."""

    def __init__(self, tags: list[str], add_count: int, filer: str | None) -> None:
        self._tags = tags
        self._add_count = add_count
        self._filer = filer

    def __missing__(self, values: tuple[str, ...]) -> CodedTags:
        if len(self) == _MAX_CACHED_CODES:
            self.clear()
        given = dict(zip(self._tags, values, strict=True))
        codes = tuple(given.get(tag, "") for tag in CODE_TAGS)
        self[values] = read_coded_tags(codes, self._add_count, self._filer)
        return self[values]


class Layout(NamedTuple):
    """How to read a message of one layout from the groups of its match.

    `pick_codes` picks the key to `code_cache`. `pick_values` picks the two parts of tag 52, and `VALUE_TAGS`.
    `data_groups` pairs the group of each length field with that of its raw data, since a pattern cannot check
    that the two agree.
    """

    code_cache: CodeCache
    pick_codes: Callable[[Sequence[str]], tuple[str, ...]]
    pick_values: Callable[[Sequence[str]], tuple[str, ...]]
    data_groups: list[tuple[int, int]]


class Layouts(NamedTuple):
    """One pattern, with a branch for each layout.

    Its first three groups are the line end before the message, the FIX version and the body length. Each
    branch ends in an empty group, so a match's `lastindex` is the key to its layout in `by_last_group`.
    """

    pattern: re.Pattern[str]
    by_last_group: dict[int | None, Layout]
    separator: bytes


class LayoutCompiler:
    """Observes each message that goes by the slow path. `layouts` is None until it has seen enough."""

    def __init__(self, line_end: bytes | None, filer: str | None) -> None:
        self._filer = filer
        self.layouts: Layouts | None = None
        self._gap = _GAPS[line_end]
        # An ordered set of each message type with the tags that it came with.
        self._samples: dict[tuple[str, tuple[str, ...]], None] = {}
        self._observed = 0
        self._compile_at = MESSAGES_BEFORE_COMPILING

    def observe(self, message_type: str, tags: tuple[str, ...], separator: bytes) -> None:
        if (
            "52" in tags
            and message_type.isalnum()
            and len(tags) <= _MAX_TAGS
            and len(self._samples) < _MAX_SAMPLES
        ):
            self._samples[message_type, tags] = None
        self._observed += 1
        if self._observed >= self._compile_at:
            self._compile_at *= 2
            self.layouts = self._compile(separator)

    def _compile(self, separator: bytes) -> Layouts | None:
        spelling = separator.decode("latin-1")
        escaped = re.escape(spelling)
        layouts: dict[int | None, Layout] = {}
        branches = []
        group_count = _HEAD_GROUPS
        for message_type, samples in self._families()[:_MAX_LAYOUTS]:
            branch, captured = _branch(message_type, samples, spelling)
            group_of = {name: group_count + index for index, name in enumerate(captured)}
            group_count += len(captured) + 1
            empty_group = group_count - 1  # It ends the branch, and stands for any tag that the layout lacks.
            # The empty group also makes the key a tuple when tag 35 is the only code.
            code_tags = ["", *(tag for tag in CODE_TAGS if tag in group_of)]
            value_tags = ["52", "seconds", *VALUE_TAGS]
            pick_codes = itemgetter(*(group_of.get(tag, empty_group) for tag in code_tags))
            pick_values = itemgetter(*(group_of.get(tag, empty_group) for tag in value_tags))
            data_groups = [
                (group_of[size], group_of[raw])
                for size, raw in DATA_TAGS.items()
                if {size, raw} <= group_of.keys()
            ]
            code_cache = CodeCache(code_tags, samples[0].count("9461"), self._filer)
            layouts[group_count] = Layout(code_cache, pick_codes, pick_values, data_groups)
            branches.append(f"{branch}()")
        head = rf"{self._gap}8=(FIX\.4\.[12]){escaped}9=([0-9]{{1,4}}){escaped}"
        pattern = f"{head}(?:{'|'.join(branches)})10=[0-9]{{3}}{escaped}"
        return Layouts(re.compile(pattern), layouts, separator) if branches else None

    def _families(self) -> list[tuple[str, list[tuple[str, ...]]]]:
        """Groups the samples of each message type, as far as one order of tags fits a whole group."""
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
    """An order of the wanted tags that fits every sample. It is empty if they disagree or repeat a tag."""
    sorter: TopologicalSorter[str] = TopologicalSorter()
    for tags in samples:
        for earlier, later in pairwise(filter(_WANTED.__contains__, tags)):
            sorter.add(later, earlier)
    with suppress(CycleError):
        return list(sorter.static_order())
    return []


def _branch(message_type: str, samples: list[tuple[str, ...]], separator: str) -> tuple[str, list[str]]:
    """The pattern of the fields between tags 9 and 10, and what each of its groups holds."""
    escaped = re.escape(separator)
    value = f"[^{re.escape(separator[0])}]{{0,200}}+"
    # For each wanted tag, the unwanted ones that can follow it. Every sample starts with the wanted tag 35.
    ignored_after: defaultdict[str, set[str]] = defaultdict(set)
    for tags in samples:
        for tag in tags:
            if tag in _WANTED:
                last_wanted = tag
            else:
                ignored_after[last_wanted].add(tag)
    fields, captured = [], []
    for tag in _common_order(samples):
        groups = {"35": f"({message_type})", "52": SENDING_TIME.pattern}.get(tag, f"({value})")
        others = "|".join(sorted(ignored_after[tag]))
        field = f"{tag}={groups}{escaped}"
        if others:
            field += f"(?:(?:{others})={value}{escaped})*+"
        is_required = all(tag in tags for tags in samples)
        fields.append(field if is_required else f"(?:{field}|)")
        captured += [tag, "seconds"] if tag == "52" else [tag]
    return "".join(fields), captured
