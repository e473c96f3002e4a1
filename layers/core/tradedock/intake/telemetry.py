"""Logs, metrics and traces. They carry a submission's ID, but never the file's name or content."""

import os

from aws_lambda_powertools import Logger
from aws_lambda_powertools.metrics import EphemeralMetrics, MetricUnit

from tradedock.store import traces
from tradedock.store.submissions import Submission, stored_form

NAMESPACE = "tradedock"

logger = Logger(service="tradedock")


def tag_submission(submission_id: str) -> None:
    """Adds the submission's ID to this invocation's logs and trace."""
    logger.append_keys(submission_id=submission_id)
    traces.annotate(os.environ, submission_id=submission_id)


def count(metric: str, **dimensions: str) -> None:
    """Adds one to a metric. Its `service` dimension is the stack's name."""
    metrics = EphemeralMetrics(namespace=NAMESPACE, service=os.environ.get("TRADEDOCK_STACK", "tradedock"))
    for name, value in dimensions.items():
        metrics.add_dimension(name, value)
    metrics.add_metric(metric, MetricUnit.Count, 1)
    metrics.flush_metrics()


def record_outcome(submission: Submission) -> None:
    facts = ("status", "format", "firm", "door", "size", "counts")
    record = stored_form(submission)
    logger.info("outcome", extra={name: record[name] for name in facts})
    count(submission.status.capitalize(), format=submission.format or "unknown")
