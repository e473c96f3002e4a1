"""Verdicts and findings in the outbox."""

import codecs
import csv
import json
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager
from dataclasses import replace
from itertools import count
from operator import attrgetter
from typing import Any

from tradedock.files.spreadsheet.cells import csv_lines, unguard
from tradedock.model.causes import CauseCounts
from tradedock.model.findings import VerdictBuilder
from tradedock.model.verdict import Excerpt, Finding, Verdict
from tradedock.store import inbox
from tradedock.store.bucket import CSV, JSON, MAX_KEY_BYTES
from tradedock.store.errors import StoreError
from tradedock.store.stack import Stack
from tradedock.store.submissions import NO_FIRM, Submission
from tradedock.store.table import FORMAT_VERSION, back_off

VERDICT = "verdict.json"
EXCERPTS = "excerpts.json"
FINDINGS = "findings.csv"

_FINDINGS_COLUMNS = ("line", "column", "severity", "code", "field", "value", "message")
_SUFFIX = ".verdict.json"
_OWN_FOLDERS = ("submissions/", "tables/", "personal/", "drop-copies/", "makes-logs/", "state/")
_TRIES = 8


def output_key(firm: str | None, submission_id: str, name: str) -> str:
    return f"submissions/{firm or NO_FIRM}/{submission_id}/{name}"


def newest_key(upload: inbox.Upload) -> str | None:
    """The outbox key for the verdict on the newest upload to an inbox key, or None if it would be too long.

    It is the upload's key with a suffix. A key that would fall in one of the outbox's own folders is put
    under `stray/`.
    """
    key = upload.key + _SUFFIX
    if upload.key.startswith(_OWN_FOLDERS):
        key = f"stray/{key}"
    return key if len(key.encode()) <= MAX_KEY_BYTES else None


def document(verdict: Verdict, submission: Submission) -> dict[str, Any]:
    """The verdict as `check --json` prints it, with what the stack adds."""
    return {
        **verdict.to_dict(),
        "status": submission.status,
        "id": submission.id,
        "firm": submission.firm,
        "received_at": submission.received_at,
        "sha256": submission.sha256,
        "details": submission.details,
        "format_version": FORMAT_VERSION,
    }


def save(stack: Stack, key: str, content: dict[str, Any]) -> None:
    stack.outbox.put(key, json.dumps(content).encode(), JSON)


def load(stack: Stack, submission: Submission) -> dict[str, Any]:
    """The stored verdict. A failed submission has none, so one without findings is made up for it."""
    if submission.status == "failed":
        return document(Verdict(submission.format, submission.file, "rejected"), submission)
    stored: dict[str, Any] = _read(stack, submission.outputs[VERDICT])
    return stored


def stored_excerpt(excerpt: Excerpt | None) -> list[Any] | None:
    return [excerpt.text, excerpt.start, excerpt.width] if excerpt else None


def excerpt_of(stored: list[Any] | None) -> Excerpt | None:
    return Excerpt(text=stored[0], start=stored[1], width=stored[2]) if stored else None


def excerpts(findings: Iterable[Finding]) -> dict[str, Any]:
    """The masked lines of a verdict's findings, in the same order."""
    return {
        "format_version": FORMAT_VERSION,
        "excerpts": [stored_excerpt(finding.excerpt) for finding in findings],
    }


def with_excerpts(content: dict[str, Any], stored: list[Any] | None) -> Verdict:
    """A stored verdict, each of whose findings has its excerpt. An early release stored no causes."""
    verdict = Verdict.from_dict(content)
    pairs = zip(verdict.findings, stored or [None] * len(verdict.findings), strict=True)
    findings = [finding._replace(excerpt=excerpt_of(excerpt)) for finding, excerpt in pairs]
    causes = verdict.causes or CauseCounts.of(findings, verdict.counts).listed(findings)
    return replace(verdict, findings=findings, causes=causes)


def load_with_excerpts(stack: Stack, submission: Submission) -> Verdict:
    key = submission.outputs.get(EXCERPTS)
    return with_excerpts(load(stack, submission), _read(stack, key)["excerpts"] if key else None)


def load_findings(stack: Stack, submission: Submission) -> list[Finding]:
    return load_with_excerpts(stack, submission).findings


def publish_if_newest(stack: Stack, upload: inbox.Upload, content: dict[str, Any]) -> None:
    """Writes the verdict to `newest_key`, unless a newer upload has the same key in the inbox.

    The verdict object's ETag is read before the inbox is asked. So if a newer upload arrives in between, its
    verdict either makes this conditional write fail, or is written afterwards.
    """
    key = newest_key(upload)
    if key is None:
        return
    for attempt in count():
        etag = stack.outbox.etag(key)
        if not inbox.is_newest(stack, upload):
            return
        if stack.outbox.put_if_unchanged(key, json.dumps(content).encode(), JSON, etag):
            return
        if attempt == _TRIES:
            raise StoreError("the verdict object keeps changing")
        back_off(attempt)


def write_findings(
    stack: Stack, submission_id: str, builder: VerdictBuilder, verdict: Verdict
) -> dict[str, str]:
    """Writes findings.csv and excerpts.json, if there are findings. Returns their keys by output name."""
    if not verdict.findings:
        return {}
    names = (FINDINGS, EXCERPTS)
    keys = {name: output_key(builder.firm, submission_id, name) for name in names}
    with stack.outbox.writer(keys[FINDINGS], CSV) as output:
        for line in findings_csv(builder):
            output.write(line)
    save(stack, keys[EXCERPTS], excerpts(verdict.findings))
    return keys


def findings_csv(builder: VerdictBuilder) -> Iterator[bytes]:
    rows = map(attrgetter(*_FINDINGS_COLUMNS), builder.findings.each_in_file_order())
    return (line.encode(errors="replace") for line in csv_lines(_FINDINGS_COLUMNS, rows))


@contextmanager
def csv_rows(stack: Stack, key: str) -> Iterator[Iterator[list[str]]]:
    """The rows of an output in CSV, headings first. The download stops when the block ends."""
    body = stack.outbox.open(key)
    if body is None:
        raise StoreError("a submission's output is missing from the outbox")
    with closing(body):
        rows = csv.reader(codecs.iterdecode(body.iter_lines(1 << 16, keepends=True), "utf-8"))
        yield (list(map(unguard, row)) for row in rows)


def _read(stack: Stack, key: str) -> Any:
    content = stack.outbox.get(key)
    if content is None:
        raise StoreError("a submission's output is missing from the outbox")
    return json.loads(content)
