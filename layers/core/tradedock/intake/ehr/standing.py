"""Decides which of a business day's files stand, and brings the day's rows and record into line with that.

The result depends only on the day's files, so settling can be repeated after a failure at any point.
"""

from tradedock.formats.ehr.layout import TEST_TRADES, TRADES
from tradedock.intake.ehr.adoption import adopt
from tradedock.intake.ehr.comparison import UnreadableFile, compare
from tradedock.store import day_files, reconciliations
from tradedock.store.datasets import Dataset, datasets_of, replaced_dataset
from tradedock.store.day_files import BusinessDay, DayFile
from tradedock.store.reconciliations import ReconciledFile, ReconciliationRecord
from tradedock.store.stack import Stack
from tradedock.store.submissions import NO_FIRM

CURRENT = {"Prod": datasets_of(TRADES)[0], "Test": datasets_of(TEST_TRADES)[0]}
"""The dataset of the standing reports' rows, for each environment."""


def settle(stack: Stack, day: BusinessDay) -> list[UnreadableFile]:
    """The caller must hold the day's lease. Returns the files that stand but can no longer be read."""
    before = reconciliations.get(stack.table, day.firm, day.day, day.environment)
    current = CURRENT[day.environment]
    replaced = replaced_dataset(current)
    # Format version 1 put the rows of a member called TEST with the test reports'.
    rows = {dataset: _ids_in(stack, dataset, day) for dataset in (*CURRENT.values(), replaced)}
    files = day_files.of_day(stack.table, day)
    named = {file.id for file in (*before.reports, before.blotter) if file} if before else set()
    files += adopt(stack, day, named.union(*rows.values()) - {each.file.id for each in files})

    reports, blotter = _standing(files)
    standing = {report.id for report in reports}
    for submission_id in sorted(each.file.id for each in files):
        home = current if submission_id in standing else replaced
        for dataset in rows:
            if dataset != home and submission_id in rows[dataset]:
                stack.outbox.move(*(each.key(day.firm, day.day, submission_id) for each in (dataset, home)))

    unreadable: list[UnreadableFile] = []
    if before and not files:
        reconciliations.delete(stack.table, day.firm, day.day, day.environment)
    elif (
        files
        and day.firm != NO_FIRM
        and not (before and (before.reports, before.blotter) == (reports, blotter))
    ):
        record = ReconciliationRecord(
            day.firm, day.day.isoformat(), day.environment, reports=reports, blotter=blotter
        )
        reconciliations.save(stack.table, compare(stack, record, unreadable))
    return unreadable


def delete_rows(stack: Stack, day: BusinessDay, submission_id: str) -> None:
    for dataset in (CURRENT[day.environment], replaced_dataset(CURRENT[day.environment])):
        stack.outbox.delete(dataset.key(day.firm, day.day, submission_id))


def _standing(files: list[DayFile]) -> tuple[list[ReconciledFile], ReconciledFile | None]:
    """The latest report of each member and content letter, those of no known member, and the blotter."""
    reports: dict[object, ReconciledFile] = {}
    blotter = None
    for file, is_blotter, _ in sorted(files, key=lambda each: (each.position, each.file.id)):
        if is_blotter:
            blotter = file
        else:
            identity = (file.member, file.content) if file.member else file.id
            reports.pop(identity, None)
            reports[identity] = file
    return list(reports.values()), blotter


def _ids_in(stack: Stack, dataset: Dataset, day: BusinessDay) -> set[str]:
    keys = stack.outbox.keys(dataset.folder(day.firm, day.day))
    return {key.rpartition("/")[2].removesuffix(".parquet") for key in keys}
