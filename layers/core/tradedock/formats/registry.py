"""The formats that tradedock knows. A new one is added to `FORMATS`."""

from collections.abc import Iterable

from tradedock.formats.base import Format
from tradedock.formats.cs2 import Cs2
from tradedock.formats.ebs import Ebs
from tradedock.formats.ehr import Ehr
from tradedock.formats.makes import Makes

FORMATS: dict[str, Format] = {format.name: format for format in (Cs2(), Ebs(), Ehr(), Makes())}


def left_unchecked(format_name: str | None, skipped: Iterable[str]) -> list[str]:
    """A verdict's skipped codes in words, each subject once. A code that is not known stays as it is."""
    subjects = FORMATS[format_name].skippable if format_name in FORMATS else {}
    return list(dict.fromkeys(subjects.get(code, code) for code in skipped))
