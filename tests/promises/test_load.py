"""Many clients at once against the local stack, with some events delivered twice."""

import json
import random
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime

from tests.support.samples import SAMPLES, sample
from tests.support.served import eventually, serve
from tradedock.store import deployment, inbox, orders, submissions
from tradedock.store.arrivals import Arrival

UPLOADS, CLIENTS = 1000, 16
ORDER = "ABC\nLD {n}\n\nBUY\n1000 KO 41.25\nDAY A\n\n"
MAKES = "ABC\nLM {n}\n\nADD BUY\n500 KO 41.25\nDAY A\nWAS 1000\n\nRE LD {n}/03042024\n"


def file_number(n):
    """A key, the content, and the status that it must get."""
    format, good = ("cs2", "ebs", "ehr", "makes")[n % 4], n // 4 % 2 == 0
    path = (
        SAMPLES / "makes" / "faulty.fix"
        if format == "makes"
        else sample(format, "good" if good else "faulty")
    )
    content = (ORDER + MAKES).format(n=n).encode() if format == "makes" and good else path.read_bytes()
    name = path.name.replace("20170214", f"201702{n % 25 + 1:02}")  # Each day gets five good reports.
    return f"{format}/ABC/{n}/{name}", content, "accepted" if good else "rejected"


def test_no_upload_is_lost_or_doubled(tmp_path):
    files = [file_number(n) for n in range(UPLOADS)]
    doubled = set(random.Random(1).sample(range(UPLOADS), UPLOADS // 10))
    with serve(tmp_path) as served:
        deployed = deployment.local(served.aws_endpoint)
        stack = deployed.stack

        def send(n):
            key, content, _ = files[n]
            upload = inbox.keep_parts(stack, key, [content])
            if n in doubled:
                deployed.redeliver(upload, Arrival(datetime.now(UTC)))
            return upload

        with ThreadPoolExecutor(CLIENTS) as clients:
            uploads = list(clients.map(send, range(UPLOADS)))
        eventually(lambda: served.log.read_text().count('"message":"outcome"') >= UPLOADS, seconds=500)
        verdicts = [served.verdict(upload.key) for upload in uploads]
        records = submissions.listing(stack.table, "ABC", limit=2 * UPLOADS).records
        tables = Counter(key.split("/")[1] for key in stack.outbox.keys("tables/"))
        book = orders.listing(stack.table, "ABC", limit=UPLOADS).records
        queue = {"QueueUrl": served.outputs["DeadLetterQueueUrl"]}
        assert "Messages" not in stack.client("sqs").receive_message(**queue)

    expected = {upload.id: status for upload, (_, _, status) in zip(uploads, files, strict=True)}
    assert sorted((record.id, record.status) for record in records) == sorted(expected.items())
    assert {verdict["id"]: verdict["status"] for verdict in verdicts} == expected
    announced = [json.loads(line) for line in served.log.read_text().splitlines() if '"outcome"' in line]
    assert sorted(entry["submission_id"] for entry in announced) == sorted(expected)
    assert tables == {
        "cs2_stock_lines": 125,
        "ebs_transactions": 125,
        "ehr_trades": 25,
        "ehr_trades_replaced": 100,
        "makes_answers": 250,
    }
    assert [order.quantity for order in book if order.id.startswith("LD")] == [1500] * 125
