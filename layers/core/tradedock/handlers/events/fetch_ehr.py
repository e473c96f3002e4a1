"""Fetches each trading day's EHR report into the firm's inbox folder, whose event then gets it checked.

A run holds a lease, and looks in the inbox itself to see whether a file was already fetched. So a report is
not stored twice, even if runs overlap or one fails at any point.
"""

import io
import os
from datetime import UTC, date, datetime, time, timedelta

from aws_lambda_powertools.utilities.typing import LambdaContext

from tradedock.formats.ehr import Ehr
from tradedock.formats.ehr.names import identity_of
from tradedock.handlers import runtime
from tradedock.handlers.events.ftp_site import Site, SiteError, sites_in
from tradedock.handlers.runtime import Event
from tradedock.intake import telemetry
from tradedock.intake.telemetry import logger
from tradedock.model.calendar import NEW_YORK, is_trading_day, new_york_day
from tradedock.model.rules import FILE_EMPTY, FILE_FORMAT, FILE_LIMIT
from tradedock.model.verdict import InputError, Verdict
from tradedock.operations.check import check
from tradedock.store import fetches, inbox, reconciliations
from tradedock.store.bucket import if_unchanged
from tradedock.store.leases import BusyError, Invocation, lease
from tradedock.store.reconciliations import ReconciledFile
from tradedock.store.stack import Stack

DUE = time(18, 30)
OVERDUE = time(21)
CATCH_UP_DAYS = 30

_NOT_A_WHOLE_REPORT = {
    "EHR-HEADER",
    "EHR-FOOTER",
    FILE_EMPTY.code,
    FILE_FORMAT.code,
    FILE_LIMIT.code,
}


@runtime.entry_point
def handle_schedule(event: Event, context: LambdaContext) -> dict[str, list[str]]:
    """Returns the days still awaited, by series of reports."""
    secret_id = os.environ.get("TRADEDOCK_EHR_FTP_SECRET")
    if not secret_id:
        return {}
    stack = runtime.stack()
    try:
        sites = sites_in(fetches.secret(stack, secret_id))
    except InputError as error:
        logger.error("not configured", cause=str(error))
        raise
    return fetch_due(stack, runtime.invocation(context), sites, datetime.now(UTC))


def fetch_due(stack: Stack, invocation: Invocation, sites: list[Site], now: datetime) -> dict[str, list[str]]:
    """A site that fails does not hold up the others; its error is raised at the end."""
    awaited = {}
    failure = None
    for site in sites:
        series = fetches.partition_key(site.firm, f"{site.member}#{site.environment}#{site.content}")
        try:
            with lease(stack.table, series, invocation):
                days = _awaited_days(stack, site, series, now)
                try:
                    _fetch_days(stack, site, series, days)
                except SiteError as error:
                    logger.error("site failed", firm=site.firm, cause=str(error))
                    failure = error
        except BusyError:
            continue  # Another run holds the lease, and is fetching this site's reports.
        for day in sorted(day for day in days if now >= datetime.combine(day, OVERDUE, NEW_YORK)):
            logger.warning("report missing", firm=site.firm, member=site.member, day=day.isoformat())
            telemetry.count("ReportMissing")
        awaited[series] = sorted(map(date.isoformat, days))
    if failure:
        raise failure
    return awaited


def _awaited_days(stack: Stack, site: Site, series: str, now: datetime) -> set[date]:
    """The days that are due, and whose report has come neither from the site nor by another channel."""
    recent = (new_york_day(now) - timedelta(days=back) for back in range(CATCH_UP_DAYS + 1))
    due = [day for day in recent if is_trading_day(day) and now >= datetime.combine(day, DUE, NEW_YORK)]
    since = max(due[-1], fetches.first_day(stack.table, series, due[0]))
    days = {day for day in due if day >= since} - fetches.received_days(stack.table, series, since)
    for day in sorted(days):
        known = reconciliations.get(stack.table, site.firm, day, site.environment)
        if known and (site.member, site.content) in map(_identity, known.reports):
            fetches.record_received(stack.table, series, day)
            days.remove(day)
    return days


def _identity(report: ReconciledFile) -> tuple[str | None, str | None]:
    """A record of format version 1 has the content letter only in the report's name."""
    return (report.member, report.content) if report.content else identity_of(report.file, report.trades)


def _fetch_days(stack: Stack, site: Site, series: str, days: set[date]) -> None:
    """Fetches these days' reports, and removes from `days` each one that is now in the inbox."""
    if not days:
        return
    for day, names in sorted(site.reports(days).items()):
        keys = {name: inbox.key_for(Ehr.name, site.firm, name) for name in names}
        already_fetched = any(fetches.was_fetched(stack, key) for key in keys.values())
        if already_fetched or _fetch(stack, site, names[0], keys[names[0]]):
            fetches.record_received(stack.table, series, day)
            days.remove(day)


def _fetch(stack: Stack, site: Site, name: str, key: str) -> bool:
    """Checks the file as it streams into the inbox, and stores it only if it is complete.

    Returns whether it was stored.
    """
    bucket = fetches.inbox_bucket(stack)
    writer = bucket.writer(key)
    try:
        with site.download(name, writer.write) as download:
            verdict = check(io.BufferedReader(download), format=Ehr.name, name=name, settings=stack.settings)
            if cause := _why_incomplete(verdict, download.tail):
                raise SiteError(cause)
            download.finish()
        # boto3 may retry a write that succeeded. The condition keeps that from adding a second version.
        writer.commit(**if_unchanged(bucket.etag(key)))
    except SiteError as error:
        logger.warning("to be tried again", firm=site.firm, report=name, cause=str(error))
        return False
    finally:
        writer.discard()
    logger.info("fetched", firm=site.firm, report=name)
    return True


def _why_incomplete(verdict: Verdict, tail: bytes) -> str | None:
    """Why the file is not yet a complete report, or None. A complete one is stored even if it has faults."""
    if codes := _NOT_A_WHOLE_REPORT & verdict.counts.keys():
        return f"the file is not a whole report ({', '.join(sorted(codes))})"
    if "EHR-TOTAL" in verdict.counts and tail.rstrip(b"\0")[-1:].isdigit():
        return "the file is cut short within its last figure"
    return None
