"""Writes a repaired copy of a blue sheet, and checks it."""

import os
from collections.abc import Mapping
from typing import Any, NamedTuple

from tradedock.files.arguments import FILE, PATH, SETTINGS, TEXT, ArgumentKind
from tradedock.files.atomic import AtomicFile
from tradedock.files.source import File, PathLike, Source, opened
from tradedock.formats.detection import identify
from tradedock.formats.ebs import Ebs
from tradedock.formats.ebs.repairing.changes import Repair
from tradedock.formats.ebs.repairing.replacements import Replacements
from tradedock.formats.ebs.repairing.rewriting import Rewriter
from tradedock.model.findings import VerdictBuilder
from tradedock.model.rules import RefusalError
from tradedock.model.settings import Settings
from tradedock.model.verdict import InputError, Verdict
from tradedock.operations.check import check, edition_chooser, with_warning


def _shape_fault(replacements: Mapping[object, object]) -> str | None:
    is_of_texts = all(
        isinstance(by_old, Mapping) and all(map(TEXT.has_type, (name, *by_old, *by_old.values())))
        for name, by_old in replacements.items()
    )
    return None if is_of_texts else f"must give each field its old and new values as text, as in {_EXAMPLE}"


_EXAMPLE = '{"solicited": {"Y": "1"}}'
_REPLACEMENTS = ArgumentKind(
    f"a mapping, such as {_EXAMPLE}", lambda value: isinstance(value, Mapping), _shape_fault
)


class RepairedSheet(NamedTuple):
    """What was changed, and the verdict on the file that was written."""

    changes: list[Repair]
    verdict: Verdict

    def to_dict(self) -> dict[str, Any]:
        return {**self.verdict.to_dict(), "changes": [change.to_dict() for change in self.changes]}


def repair(
    sheet: File,
    out: PathLike,
    *,
    replace: Replacements | None = None,
    edition: File | None = None,
    encoding: str | None = None,
    settings: Settings | None = None,
) -> RepairedSheet:
    """Repairs padding, letter case, the trailer's totals and the count of address lines.

    `replace` gives, for each field, the new text for each old one. `out` is written even if faults remain.
    `InputError` means that the file is no blue sheet, or that a replacement does not fit its field. Nothing
    is written then.
    """
    FILE.require(sheet=sheet)
    PATH.require(out=out)
    TEXT.allow(encoding=encoding)
    SETTINGS.allow(settings=settings)
    _REPLACEMENTS.allow(replace=replace)
    choose_edition = edition_chooser(edition)
    with AtomicFile(out, [sheet, edition]) as target, opened(sheet) as (stream, name):
        try:
            source = Source(stream, name, settings, encoding=encoding)
            identify(source, Ebs.name, VerdictBuilder())
            rewriter = Rewriter(source, replace or {}, choose_edition)
            changes = rewriter.write_to(target.stream.write)
        except RefusalError as refusal:
            place = f" (line {refusal.location.line})" if refusal.location.line else ""
            raise InputError(f"{name or 'the file'} cannot be repaired: {refusal}{place}") from None
        target.stream.flush()
        verdict = check(
            target.draft,
            name=os.fspath(out),
            format=Ebs.name,
            encoding=rewriter.code_page,
            edition=choose_edition(None),
            settings=settings,
        )
        target.commit()
    for warning in source.warnings:
        verdict = with_warning(verdict, warning)
    return RepairedSheet(changes, verdict)
