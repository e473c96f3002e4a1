"""The local stack with events that come late, twice and shuffled."""

import json

from tests.support.blotters import NAME, report_of, trade
from tests.support.ehr_days import contracts
from tests.support.makes import makes, order
from tests.support.served import eventually, serve
from tradedock.cli.main import main
from tradedock.store import inbox, orders, submissions


def test_the_order_of_upload_decides(tmp_path, capsys):
    chain = [order(), *(makes(own=18 + number, after=17 + number) for number in range(7))]
    disorder = ("--event-delay", "2", "--event-repeats", "0.5", "--event-seed", "1")
    # The wait also covers the start of the functions' processes on a busy machine.
    with serve(tmp_path, *disorder, "--parameter", "MakesWaitSeconds=15") as served:
        stack = served.stack
        sent = [
            inbox.keep_parts(stack, f"makes/ABC/{9 - at}", [file.encode()]) for at, file in enumerate(chain)
        ]
        reports = [
            inbox.keep_parts(stack, f"ehr/ABC/{NAME}", [report_of(trade(quantity=quantity))])
            for quantity in range(1, 9)
        ]
        eventually(lambda: not submissions.unfinished(stack.table, [*sent, *reports]))
        assert [submissions.get(stack.table, upload.id).counts for upload in sent] == [{}] * 8
        assert orders.get(stack.table, "ABC", "KL 0017/03042024").quantity == 2800
        assert main(["upgrade", "--aws-port", served.aws_endpoint.rpartition(":")[2]]) == 0
        assert (contracts(stack), contracts(stack, "ehr_trades_replaced")) == (8, 28)
        lines = [json.loads(line) for line in served.log.read_text().splitlines() if '"outcome"' in line]

    processed = [line["submission_id"] for line in lines if "Ehr" in line["function_name"]]
    in_order = [upload.id for upload in reports]
    assert processed != in_order
    assert sorted(processed) == sorted(in_order)
    assert "ABC 2024-03-15" in capsys.readouterr().out
