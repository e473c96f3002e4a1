"""Makes the entry by which a business day lists one of its accepted files."""

from typing import Any

from tradedock.formats.ehr.names import identity_of
from tradedock.store.day_files import DayFile
from tradedock.store.inbox import Upload
from tradedock.store.reconciliations import ReconciledFile


def day_file(
    upload: Upload, name: str | None, summary: dict[str, Any], received_at: str, position: str
) -> DayFile:
    """`name` is the file's own. It differs from the upload's if the file came in an archive."""
    is_blotter, trades = summary.get("kind") == "blotter", summary["trades"]
    member, content = (None, None) if is_blotter else identity_of(name, trades)
    file = ReconciledFile(
        upload.id,
        upload.name,
        upload.bucket,
        upload.key,
        upload.version_id,
        received_at,
        trades,
        member,
        content,
    )
    return DayFile(file, is_blotter, position)
