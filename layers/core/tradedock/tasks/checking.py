"""Checks a file as the intake would, and files nothing."""

from tradedock.store import verdicts
from tradedock.store.presigned import ORIGINAL
from tradedock.tasks.work import Work


def check_upload(work: Work) -> None:
    with work.open_upload() as upload:
        work.begin("Checking the file", lambda: upload.position, upload.size)
        builder = work.dry_run(upload.stream, work.task.file)
    work.result.verdict = verdict = builder.verdict(work.task.file)
    work.result.filing = ORIGINAL if verdict.accepted else None
    if verdict.findings:
        with (path := work.folder / verdicts.FINDINGS).open("wb") as listed:
            listed.writelines(verdicts.findings_csv(builder))
        work.keep(path)
