"""What `import tradedock` gives, and what that returns, stays as programs have come to rely on it."""

import inspect
from dataclasses import astuple
from datetime import date, datetime, timedelta
from decimal import Decimal

import numpy as np
import pytest

import tradedock
from tests.support import weeks
from tests.support.samples import SAMPLES, sample

# A release may add to the end of a list of parameters, or add keywords after its `*`.
PARAMETERS = {
    "check": "file * format name received_at firms firm orders book out request settings rows "
    "encoding mapping edition findings",
    "convert": "file out * unmask format name received_at firms firm orders settings encoding mapping "
    "edition keep_faulty",
    "build_ebs": "trades out * header header_from request ebcdic line_end upper_case date_order settings "
    "transliterate continue_lines mapping encoding edition",
    "build_cs2": "trades * clearing_firm buying_member cross_sale date_order settings mapping encoding",
    "reconcile": "report blotter * tolerance date_order settings mapping encoding request edition",
    "repair": "sheet out * replace edition encoding settings",
    "send": "url file * user password ca_file encoding",
    "rules": "format *",
    "load_firms": "path *",
    "Finding": "code severity message line column field value title excerpt *",
    "Rule": "code severity when title *",
    "Verdict": "format file status summary findings counts skipped messages import_report causes *",
    "Firm": "id name clearing_numbers clearing_member contact_name contact_phone makes_enabled "
    "drop_copy_to booths *",
    "BlueSheetHeader": "* submitting_broker requestor request_number firm_request_number creation_date "
    "creation_time originator sub_originator submission_date",
    "TradeRequest": "* symbols expiration call_put strike accounts primary_party first_date last_date",
    "Settings": "max_ebs_bytes max_ehr_bytes max_cs2_bytes max_makes_bytes max_record_bytes "
    "max_request_bytes max_xml_depth max_packing_ratio max_findings_per_code chunk_bytes enforce_hours "
    "cs2_opens cs2_closes cs2_early_opens cs2_early_closes cs2_min_stocks reconcile_tolerance_seconds "
    "max_reconciled_trades makes_max_quantity makes_reserved_branches max_workbook_bytes "
    "max_reconciled_transactions *",
    "OrderBook": "*",
    "TableMapping": "* columns values constants zone date_order decimal_mark sheet table",
    "load_mapping": "file *",
}


def test_every_exported_name_is_pinned_here():
    assert set(tradedock.__all__) == {*PARAMETERS, "InputError"}
    assert issubclass(tradedock.InputError, ValueError)


@pytest.mark.parametrize("name", PARAMETERS)
def test_a_released_call_still_binds_each_argument_to_its_parameter(name):
    positional, keywords = (part.split() for part in PARAMETERS[name].split("*"))
    signature = inspect.signature(getattr(tradedock, name))
    bound = signature.bind(*positional, **{keyword: keyword for keyword in keywords})
    assert bound.arguments == {parameter: parameter for parameter in positional + keywords}


def test_a_finding_is_a_tuple_of_nine_and_its_excerpt_one_of_three():
    finding = tradedock.check(sample("ebs", "faulty")).findings[0]
    code, severity, message, line, column, field, value, title, (text, start, width) = finding
    assert (code, severity, line, column, field, value) == (
        "EBS-DATE",
        "error",
        3,
        30,
        "trade_date",
        "170230",
    )
    assert (message, title) == ("trade_date '170230' is not a date as YYMMDD", None)
    assert (text, start, width) == (finding.excerpt.text, finding.excerpt.start, finding.excerpt.width)
    assert text[start : start + width] == value
    assert " ".join(finding.to_dict()) == "code severity line column field value message title"


def test_a_verdict_goes_to_its_json_keys_and_back():
    verdict = tradedock.check(sample("makes"))
    document = verdict.to_dict()
    assert (
        " ".join(document) == "format file status summary findings counts truncated skipped messages causes"
    )
    assert " ".join(document["messages"][0]) == "line id status reject order_quantity leaves_quantity"
    assert tradedock.Verdict.from_dict(document) == verdict
    assert "messages" not in tradedock.check(sample("ebs")).to_dict()


def test_the_import_report_keeps_its_keys():
    verdict = tradedock.check(b"Basket,Side,Stocks,Qty,Note\nX1,B,1,1,\nX1,hold,1,1,\n")
    report = verdict.to_dict()["import"]
    assert tradedock.Verdict.from_dict(verdict.to_dict()).import_report == report == verdict.import_report
    assert " ".join(report) == (
        "file sheet other_sheets headings not_read defaults values date_order decimal_mark time_zone notes "
        "rows faults warnings mapping_lines"
    )
    entries = [report[key][0] for key in ("headings", "not_read", "values", "faults")]
    assert [" ".join(entry) for entry in (*entries, report["rows"], report["rows"]["left_out"][0])] == [
        "column heading field",
        "column heading ignored",
        "field value meaning rows",
        "code message field count line column places values extent",
        "read used left_out",
        "reason rows first_rows",
    ]


def test_a_rule_makes_a_finding_and_settings_give_a_limit_by_format():
    finding = tradedock.Rule("X", "error", "Whenever", "Title").finding("Wrong", line=1, column=2, field="f")
    assert finding == ("X", "error", "Wrong", 1, 2, "f", None, "Title", None)
    settings = tradedock.Settings(1, 2, 3, 4)
    assert [settings.max_bytes(format) for format in ("ebs", "ehr", "cs2", "makes", None)] == [1, 2, 3, 4, 4]
    assert astuple(tradedock.rules("file")[0])[:2] == ("FILE-EMPTY", "error")


def test_build_cs2_returns_the_xml_the_waves_and_the_verdict():
    built = tradedock.build_cs2(SAMPLES / "cs2" / "trades.csv")
    xml, waves, verdict = built
    assert (xml, waves, verdict) == (built.xml, built.waves, built.verdict)
    assert (xml[:5], waves.splitlines()[0]) == (b"<?xml", b"basket_id,side,stocks,shares")
    assert (type(verdict), verdict.accepted) == (tradedock.Verdict, True)


def test_send_returns_the_outcome_the_id_and_a_line_for_each_finding(served):
    user, password = served.login("ABC")
    receipt = tradedock.send(served.url, sample("cs2", "faulty"), user=user, password=password)
    accepted, submission_id, findings = receipt
    assert (accepted, submission_id, findings) == (receipt.accepted, receipt.id, receipt.findings)
    assert (accepted, len(submission_id), findings[0][:3].isdigit()) == (False, 24, True)
    assert str(receipt).splitlines() == [f"REJECTED {submission_id}", *findings]


def test_reconcile_returns_a_summary_and_entries():
    blotter = SAMPLES / "ehr" / "blotter.csv"
    outcome = tradedock.reconcile(sample("ehr"), blotter, tolerance=timedelta(seconds=60))
    assert " ".join(outcome.summary) == (
        "matched differing missing_from_blotter missing_from_report breaks report_trades blotter_trades"
    )
    assert {entry.status for entry in outcome.matched()} == {"matched"}
    breaks = {entry.status: entry for entry in outcome.breaks()}
    assert breaks.keys() == {"differing", "missing_from_blotter", "missing_from_report"}
    entry = breaks["differing"]
    assert entry == (entry.status, entry.trade, entry.differences, entry.report_lines, entry.blotter_lines)
    assert " ".join(entry.trade) == "trade_date time side quantity symbol expiration call_put strike premium"
    [difference] = entry.differences
    assert difference == (difference.field, difference.report, difference.blotter)
    assert " ".join(entry.to_dict()) == "status trade differences report_lines blotter_lines dollars"
    assert len(entry) == 5
    assert entry.to_dict()["differences"] == [difference._asdict()]
    assert next(outcome.breaks_csv()).split(",")[-6:] == [
        *("fields", "report_values", "blotter_values", "report_lines", "blotter_lines", "dollars\r\n")
    ]


def test_a_cause_a_pattern_and_a_repair_keep_their_keys(tmp_path):
    assert " ".join(tradedock.check(sample("ebs", "faulty")).causes[0]) == "code field value count line"
    week = weeks.week(300)
    outcome = tradedock.reconcile(weeks.sheet_of(week[:20]), weeks.books_of(week))
    assert " ".join(outcome.patterns[0]) == "status field where count message"
    assert " ".join(next(outcome.breaks()).trade) == (
        "trade_date execution_time buy_sell quantity ticker derivative_symbol expiration_date call_put "
        "strike price"
    )
    repaired = tradedock.repair(sample("ebs"), tmp_path / "out", replace={"branch": {"NJ01": "NJ02"}})
    [change], verdict = repaired
    assert (verdict, list(repaired.to_dict())[-1]) == (repaired.verdict, "changes")
    assert " ".join(change.to_dict()) == "kind message field old new count line"
    assert (change.kind, change.old, change.new, change.count) == ("replacement", "NJ01", "NJ02", 2)


class Rows:
    def write(self, table, batch):
        self.table, self.batch = table, batch


def rows_of(format):
    rows = Rows()
    tradedock.check(sample(format), rows=rows, received_at="2024-03-04T16:15:00-05:00")
    name, columns = rows.table
    assert (name, columns) == (rows.table.name, rows.table.columns)
    assert rows.batch.keys() == {column.name for column in columns}
    return rows


def is_coded(values):
    return getattr(values, "_fields", None) == ("indices", "labels")


ARRAY_TYPES = {"integer": "<i8", "decimal": "<i8", "boolean": "|b1", "date": "<M8[D]", "timestamp": "<M8[us]"}
LIST_TYPES = {"text": str, "integer": int, "decimal": Decimal, "boolean": bool, "timestamp": datetime}


@pytest.mark.parametrize(("format", "table"), [("ebs", "ebs_transactions"), ("ehr", "ehr_trades")])
def test_fixed_width_rows_come_as_arrays(format, table):
    rows = rows_of(format)
    assert rows.table.name == table
    for column in rows.table.columns:
        values = rows.batch[column.name]
        if column.kind == "text":
            assert is_coded(values) or values.dtype.kind == "S", column.name
        else:
            assert values.dtype == np.dtype(ARRAY_TYPES[column.kind]), column.name


def test_a_blue_sheet_row_has_scaled_decimals_coded_text_and_a_null():
    rows = rows_of("ebs")
    columns = {column.name: column for column in rows.table.columns}
    assert columns["price"] == ("price", "decimal", 6, False, 18)
    assert columns["price"]._fields == ("name", "kind", "scale", "personal", "digits")
    assert columns["account"].personal
    indices, labels = rows.batch["buy_sell_name"]
    assert (rows.batch["price"][0], labels[indices[0]], rows.batch["strike"][0]) == (
        40620000,
        "buy",
        -(2**63),
    )


@pytest.mark.parametrize(("format", "table"), [("cs2", "cs2_stock_lines"), ("makes", "makes_answers")])
def test_other_rows_come_as_lists_of_python_values(format, table):
    rows = rows_of(format)
    assert rows.table.name == table
    for column in rows.table.columns:
        values, wanted = rows.batch[column.name], {**LIST_TYPES, "date": date}[column.kind]
        assert type(values) is list
        assert {type(value) for value in values} <= {wanted, type(None)}, column.name
