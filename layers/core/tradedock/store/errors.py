"""The exceptions that storage raises."""

from botocore.exceptions import ClientError


class StoreError(Exception):
    """A transient failure. It is safe to retry the work."""


class VerdictPendingError(Exception):
    """A channel stored a file, and then failed while processing it.

    The file will still get its verdict, because storing it triggered the inbox's event.
    """

    def __init__(self, submission_id: str) -> None:
        super().__init__(submission_id)
        self.submission_id = submission_id


def error_code(error: ClientError) -> str:
    return error.response.get("Error", {}).get("Code", "")
