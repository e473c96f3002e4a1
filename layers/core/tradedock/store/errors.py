"""What goes wrong with AWS."""

from botocore.exceptions import ClientError


class StoreError(Exception):
    """A passing fault, after which the work is safe to try again."""


class VerdictPendingError(Exception):
    """A door kept a file, and then broke off. The bucket's event will see to the verdict."""

    def __init__(self, submission_id: str) -> None:
        super().__init__(submission_id)
        self.submission_id = submission_id


def error_code(error: ClientError) -> str:
    return error.response.get("Error", {}).get("Code", "")
