"""Figures as Markdown."""

import re
from collections.abc import Iterable, Sequence

from benchmarks.timing import MB


def table(headings: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = (headings, ["---"] * len(headings), *rows)
    return "\n".join(f"| {' | '.join(map(str, line))} |" for line in lines)


def ratio(value: float) -> str:
    return f"{value:.2f}x"


def megabytes(size: float) -> str:
    return f"{size / MB:,.0f} MB"


def seconds(value: float) -> str:
    return f"{value:.2f} s"


def with_figures(page: str, part: str, figures: str) -> str:
    """The page, with what stands between a part's two marks replaced."""
    marked = re.compile(rf"(<!-- measured: {part} -->\n).*?(<!-- end measured -->)", re.DOTALL)
    page, found = marked.subn(lambda match: f"{match[1]}{figures}\n{match[2]}", page)
    if found != 1:
        raise SystemExit(f"the page must have the mark <!-- measured: {part} --> once")
    return page
