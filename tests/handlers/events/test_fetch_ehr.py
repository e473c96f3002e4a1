import json
import time
import uuid
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from datetime import datetime
from itertools import count

import pytest
from botocore.client import BaseClient
from botocore.exceptions import ClientError, EndpointConnectionError

from tests.support.blotters import NAME, report_of, trade
from tests.support.ftp import PASSWORD, ftp_site
from tests.support.invoking import invoke
from tests.support.policies import FTP_SECRET
from tradedock import InputError
from tradedock.handlers.events import fetch_ehr
from tradedock.handlers.events.ftp_site import SiteError, sites_in
from tradedock.handlers.runtime import HandlerError
from tradedock.intake import telemetry
from tradedock.model.calendar import NEW_YORK
from tradedock.store import bucket, inbox
from tradedock.store.leases import Invocation

REPORT = report_of(trade(), trade(quantity=15))
FRIDAY = "2024-03-15"


@pytest.fixture
def site(tmp_path):
    with ftp_site(tmp_path) as site:
        yield site


@pytest.fixture
def metrics(monkeypatch):
    counted = []
    monkeypatch.setattr(telemetry, "count", lambda metric, **_: counted.append(metric))
    return counted


def run(dock, site, when=f"{FRIDAY} 18:35", **changes):
    """The days still awaited."""
    sites = sites_in(json.dumps({**site.account, **changes}))
    now = datetime.fromisoformat(when).replace(tzinfo=NEW_YORK)
    [awaited] = fetch_ehr.fetch_due(
        dock.stack, Invocation(str(uuid.uuid4()), time.time() + 60), sites, now
    ).values()
    return awaited


def stored(dock):
    return [upload for upload, _ in inbox.uploads(dock.stack)]


def downloads(site):
    return [command[5:] for command in site.commands if command.startswith("RETR")]


@pytest.mark.parametrize("tls", [False, True])
def test_a_report_is_fetched_once_into_the_firms_folder(dock, tmp_path, tls):
    with ftp_site(tmp_path, tls=tls) as site:
        (site.reports / NAME).write_bytes(REPORT)
        assert run(dock, site) == []
        assert ("PROT P" in site.commands) == tls
        site.commands.clear()
        assert run(dock, site) == site.commands == []
    [upload] = stored(dock)
    submission = dock.deliver(upload)
    assert (upload.key, submission.status, submission.channel) == (f"ehr/ABC/{NAME}", "accepted", "ftp")
    assert submission.size == len(REPORT)


def test_a_large_report_streams_in_parts(dock, site, monkeypatch):
    monkeypatch.setattr(bucket, "PART_BYTES", 20_000)
    monkeypatch.setattr("moto.s3.models.S3_UPLOAD_PART_MIN_SIZE", 1)
    large = report_of(*[trade()] * 2000)
    (site.reports / NAME).write_bytes(large[:-100])
    assert run(dock, site) == [FRIDAY]
    assert "Uploads" not in dock.stack.s3.list_multipart_uploads(Bucket="inbox")
    (site.reports / NAME).write_bytes(large)
    assert run(dock, site) == []
    [submission] = map(dock.deliver, stored(dock))
    assert (submission.summary["trades"], submission.channel) == (2000, "ftp")


@pytest.mark.parametrize(("certified_for", "trusted"), [("127.0.0.1", False), ("127.0.0.2", True)])
def test_no_password_goes_to_a_site_that_is_not_certified(dock, tmp_path, certified_for, trusted):
    with ftp_site(tmp_path, tls=True, certified_for=certified_for) as site:
        with pytest.raises(SiteError, match="certificate is not trusted"):
            run(dock, site, **({} if trusted else {"ca": ""}))
        assert site.commands == ["AUTH TLS"]


def test_ftps_never_falls_back_to_plain(dock, site):
    with pytest.raises(SiteError):
        run(dock, site, url=site.account["url"].replace("ftp:", "ftps:"))
    assert site.commands == ["AUTH TLS"]


def test_only_trading_days_past_half_past_six_are_due(dock, site):
    assert run(dock, site, "2024-03-28 18:29") == ["2024-03-27"]
    assert run(dock, site, "2024-03-28 18:30") == ["2024-03-27", "2024-03-28"]
    assert run(dock, site, "2024-04-01 18:29") == ["2024-03-27", "2024-03-28"]  # Good Friday and a weekend


def test_a_late_report_alarms_until_it_comes_and_missed_days_are_caught_up(dock, site, metrics):
    assert (run(dock, site, f"{FRIDAY} 20:59"), metrics) == ([FRIDAY], [])
    assert (run(dock, site, f"{FRIDAY} 21:00"), metrics) == ([FRIDAY], ["ReportMissing"])
    for day in (14, 15, 18, 19):
        (site.reports / NAME.replace("0315", f"03{day}")).write_bytes(report_of())
    assert (run(dock, site, "2024-03-19 23:00"), metrics) == ([], ["ReportMissing"])
    assert [name[-6:-4] for name in downloads(site)] == ["15", "18", "19"]


def test_a_report_that_came_by_another_channel_is_not_awaited(dock, site):
    dock.drop(f"ehr/ABC/{NAME}", REPORT)
    assert run(dock, site) == site.commands == []


@pytest.mark.parametrize("name", [NAME.replace("_0_", "_g_"), NAME.replace("ABC", "ABCMM"), "report.txt"])
def test_another_report_of_the_day_does_not_end_the_wait_or_the_alarm(dock, site, metrics, name):
    dock.drop(f"ehr/ABC/{name}", REPORT)
    assert run(dock, site, f"{FRIDAY} 21:05") == [FRIDAY]
    assert "ReportMissing" in metrics
    dock.drop(f"ehr/ABC/{NAME.replace('.txt', ' (1).txt')}", REPORT)
    assert run(dock, site, member="abc") == []


def test_a_rejected_upload_of_the_same_name_does_not_stop_the_fetch(dock, site):
    dock.drop(f"ehr/ABC/{NAME}", REPORT[:200])
    (site.reports / NAME).write_bytes(REPORT)
    assert run(dock, site) == []
    assert [dock.deliver(upload).status for upload in stored(dock)] == ["accepted", "rejected"]


def test_a_partial_file_is_not_kept_and_is_tried_again(dock, site):
    for length in (0, 20, 77, 150, len(REPORT) - 20, len(REPORT) - 3, len(REPORT) - 2):
        (site.reports / NAME).write_bytes(REPORT[:length])
        assert (run(dock, site), stored(dock)) == ([FRIDAY], []), length
    (site.reports / NAME).write_bytes(REPORT)
    assert (run(dock, site), len(stored(dock))) == ([], 1)


def test_a_file_that_grew_during_its_download_is_tried_again(dock, site):
    (site.reports / NAME).write_bytes(REPORT)
    site.handler.ftp_SIZE = lambda self, _: self.respond(f"213 {len(REPORT) + 1}")
    assert run(dock, site) == [FRIDAY]
    site.handler.ftp_SIZE = lambda self, _: self.respond("502 Not implemented")
    assert run(dock, site) == []


def test_a_whole_report_with_faults_is_kept_and_rejected(dock, site):
    (site.reports / NAME).write_bytes(REPORT.replace(b"Trades: 2", b"Trades: 3"))
    assert run(dock, site) == []
    assert [dock.deliver(upload).counts for upload in stored(dock)] == [{"EHR-TOTAL": 1}]


def test_only_the_members_own_name_for_the_day_is_taken(dock, site):
    wanted = NAME.replace("_1_", "_10_")
    others = [NAME, NAME + ".part", NAME.replace("_1_", "_9_"), "é" + wanted]
    others += [wanted.replace(*change) for change in [("Prod", "Test"), ("ABC", "ABCD"), ("_0_", "_c_")]]
    for name in [wanted, *others]:
        (site.reports / name).write_bytes(REPORT)
    listing = "\r\n".join([*others, f"../../XYZ/{wanted}", ""]).encode("latin-1")
    site.handler.ftp_NLST = lambda self, _: self.push_dtp_data(listing, cmd="NLST")
    run(dock, site)
    assert (downloads(site), [upload.key for upload in stored(dock)]) == ([wanted], [f"ehr/ABC/{wanted}"])


def test_a_site_that_fails_alarms_and_holds_up_no_other(dock, site, metrics):
    (site.reports / NAME).write_bytes(REPORT)
    sites = sites_in(json.dumps([{**site.account, "firm": "XYZ", "password": "wrong"}, site.account]))
    with pytest.raises(SiteError, match="answered 530"):
        fetch_ehr.fetch_due(
            dock.stack, Invocation("run", time.time() + 60), sites, datetime(2024, 3, 15, 22, tzinfo=NEW_YORK)
        )
    assert ([upload.firm for upload in stored(dock)], metrics) == (["ABC"], ["ReportMissing"])


def test_a_run_that_overlaps_another_waits_and_fetches_nothing(dock, site, monkeypatch):
    (site.reports / NAME).write_bytes(REPORT)
    check, rivals = fetch_ehr.check, []
    with ThreadPoolExecutor(1) as other:

        def check_while_a_rival_runs(*arguments, **options):
            rivals.append(other.submit(run, dock, site))
            with pytest.raises(TimeoutError):
                rivals[0].result(0.3)
            return check(*arguments, **options)

        monkeypatch.setattr(fetch_ehr, "check", check_while_a_rival_runs)
        assert run(dock, site) == []
    assert (rivals[0].result(), downloads(site), len(stored(dock))) == ([], [NAME], 1)


@pytest.mark.parametrize("took_effect", [False, True])
def test_a_run_may_fail_at_any_call(dock, site, monkeypatch, took_effect):
    (site.reports / NAME).write_bytes(REPORT)
    call = BaseClient._make_api_call
    for fails_at in count():
        calls, firm = count(), f"F{fails_at}"

        def failing(*arguments, calls=calls, fails_at=fails_at):
            if next(calls) != fails_at:
                return call(*arguments)
            if took_effect:
                with suppress(ClientError):
                    call(*arguments)
            raise EndpointConnectionError(endpoint_url="")

        with monkeypatch.context() as patch:
            patch.setattr(BaseClient, "_make_api_call", failing)
            with suppress(EndpointConnectionError):
                run(dock, site, firm=firm)
        if next(calls) <= fails_at:
            break
        assert run(dock, site, firm=firm) == []
        assert [upload.firm for upload in stored(dock)].count(firm) == 1
    assert fails_at >= 10


def test_the_function_is_off_until_it_has_a_secret(dock, site, monkeypatch, caplog):
    def by_name(call, send):  # moto gives each secret an ARN of its own choice.
        return send({"SecretId": "ftp"} if call.service == "secretsmanager" else call.request)

    assert invoke("fetch_ehr", {}) == {}
    secrets = dock.stack.client("secretsmanager")
    secrets.create_secret(Name="ftp", SecretString=json.dumps(site.account))
    monkeypatch.setenv("TRADEDOCK_EHR_FTP_SECRET", FTP_SECRET)
    [[day]] = invoke("fetch_ehr", {}, interfere=by_name).values()
    name = NAME.replace("20240315", day.replace("-", ""))
    dock.put(f"ehr/ABC/{name}", b"cut short")
    (site.reports / name).write_bytes(report_of())
    invoke("fetch_ehr", {}, interfere=by_name)
    assert [dock.deliver(upload).channel for upload in stored(dock)] == ["ftp", "bucket"]
    secrets.put_secret_value(SecretId="ftp", SecretString=PASSWORD)
    with pytest.raises(HandlerError):
        invoke("fetch_ehr", {}, interfere=by_name)
    causes = [getattr(record, "cause", None) for record in caplog.records if record.name == "tradedock"]
    assert "the FTP secret is not JSON" in causes


@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("url", None),
        ("url", f"ftp://me:{PASSWORD}@127.0.0.1/"),
        ("url", "sftp://127.0.0.1"),
        ("url", "ftp://127.0.0.1:port"),
        ("password", PASSWORD + "\r\n"),
        ("firm", "../X"),
        ("member", "A.*"),
        ("environment", "UAT"),
    ],
)
def test_a_faulty_secret_is_refused_by_its_key(key, value):
    account = {"url": "ftp://127.0.0.1", "user": "me", "password": PASSWORD, "firm": "ABC", "member": "ABC"}
    with pytest.raises(InputError, match=f"^{key} in the FTP secret") as refusal:
        sites_in(json.dumps({**account, key: value}))
    assert PASSWORD not in str(refusal.value)
