"""The pages that take an uploaded table to a filing: its columns, the header, and the verdict."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import asdict, replace

from tradedock.files.spreadsheet.faults import column_letters
from tradedock.files.spreadsheet.mapping import TableMapping
from tradedock.files.spreadsheet.narration import narrate
from tradedock.formats.ebs.typed_request import request_in
from tradedock.handlers.console import options
from tradedock.handlers.console import task as task_page
from tradedock.handlers.console.mapping_form import MappingForm
from tradedock.handlers.console.options import FormOption
from tradedock.handlers.console.request import ConsoleRequest
from tradedock.handlers.http import HttpError, Response
from tradedock.model.verdict import InputError
from tradedock.store import mappings, presigned, register, workspace
from tradedock.store.bucket import BINARY
from tradedock.store.mappings import ExportMapping
from tradedock.store.tasks import Task
from tradedock.store.workspace import TaskRequest, TaskResult
from tradedock.tasks import kinds, tables
from tradedock.tasks.kinds import HAS_HEADER

_COLUMNS, _HEADER, _VERDICT = "columns", "header", "verdict"
_BY_PLACE = re.compile(r"column [0-9]{1,9}")
_SHOWN_AS_CONTROLS = ("Headings", "Not read", "Values")


class _TablePages:
    def __init__(self, request: ConsoleRequest, task: Task, result: TaskResult) -> None:
        if result.preview is None:
            raise HttpError(404, "There is no such table")
        self._request, self.task, self.result = request, task, result
        self._asked = workspace.load_request(request.stack, task)
        self.options = tables.options_in_force(self._asked, result)
        self.form = MappingForm(tables.table_kind(request.stack, task, self.options), result)
        self.builds = task.kind in (kinds.BLUE_SHEET.name, kinds.BASKET.name)

    def reading_options(self) -> dict[str, Sequence[FormOption]]:
        """The options on the page of columns that are no part of a mapping, by their group."""
        return {
            "settings": () if self.form.preview.sheets else (options.ENCODING,),
            "style": options.STYLE if self.task.kind == kinds.BLUE_SHEET.name else (),
            "request": options.REQUEST if self.task.kind == kinds.BOOKS.name else (),
        }

    def header_options(self) -> dict[str, Sequence[FormOption]]:
        stack, task = self._request.stack, self.task
        firm = register.get(stack.table, task.firm) if task.firm else None
        if task.kind == kinds.BASKET.name:
            return {"Header": options.basket_header(firm, self.form.fields_read)}
        edition = tables.edition_for(stack, task, self.options)
        header = options.sheet_header(edition, firm, is_copied=task.subject is not None)
        return {"Header": header, "Request": options.REQUEST, "File": options.FILE_FORM}

    def with_options(
        self, groups: Mapping[str, Sequence[FormOption]]
    ) -> tuple[dict[str, str], dict[str, str]]:
        """The task's options with these from the form, and the faults in them. A blank one is left out."""
        typed, faults = options.read_options(
            self._request.form, (each for group in groups.values() for each in group)
        )
        chosen = {name: text for name, text in (self.options | typed).items() if text}
        if not faults:
            request_in(chosen)
        return chosen, faults

    def show(
        self, step: str, faults: Mapping[str, str] | None = None, refusal: str | None = None
    ) -> Response:
        """After a refusal, the form has what was typed."""
        request, is_refused = self._request, bool(faults or refusal)
        saved = {**self.options, **{name: each for name, each in asdict(self.form.mapping).items() if each}}
        return task_page.page(
            request,
            self.task,
            self.result,
            f"table_{step}.html",
            422 if is_refused else 200,
            step=step,
            builds=self.builds,
            has_verdict=HAS_HEADER in self.options,
            form=self.form,
            groups=self.header_options() if step == _HEADER else self.reading_options(),
            summary=[line for line in narrate(self.form.report) if line[0] not in _SHOWN_AS_CONTROLS],
            typed=request.form if is_refused else saved,
            faults=faults or {},
            refusal=refusal,
            column_letters=column_letters,
            other_exports=self.other_exports(),
        )

    def other_exports(self) -> dict[str, ExportMapping]:
        """By layout. They are offered while the user has chosen nothing, and no saved mapping applies."""
        if self._asked.mapping is not None or self.result.saved_mapping or not self.task.firm:
            return {}
        saved = mappings.of_exports(self._request.stack.table, self.task.firm, self.form.kind.name)
        return {each.layout: each for each in saved}

    def save(self, firm: str, mapping: TableMapping, chosen: Mapping[str, str]) -> None:
        """The sheet is asked for each time, since next month's workbook may still have this month's.

        Books and blotters also come by other channels, where nobody can be asked.
        """
        table, kind, layout = self._request.stack.table, self.form.kind, self.form.preview.layout
        kept = mappings.fit_to_store(kind, self.form.without_personal_values(mapping))
        styles = [name for name in tables.STYLES if name in chosen]
        saved = ExportMapping(layout, self.task.file, replace(kept, sheet=None), styles)
        mappings.save_for_export(table, firm, kind.name, saved)
        if not self.builds:
            mappings.save(table, firm, kind.name, kept, layout)

    def run_again(self, asked: TaskRequest, **query: object) -> Response:
        return self._request.redirect(
            f"/tasks/{kinds.start_again(self._request.stack, self.task, asked).id}", **query
        )


def page(request: ConsoleRequest, task: Task, result: TaskResult) -> Response:
    pages = _TablePages(request, task, result)
    steps = [_COLUMNS, *[_HEADER] * pages.builds, *[_VERDICT] * (HAS_HEADER in pages.options)]
    return pages.show(request.choice("step", steps) or (_VERDICT if _VERDICT in steps else _COLUMNS))


def change_columns(request: ConsoleRequest, task_id: str) -> Response:
    """`then` names the button. After any change the table is read again, so the user sees what it did."""
    pages, then = _TablePages(request, *task_page.finished_task(request, task_id)), request.form.get("then")
    task, form = pages.task, pages.form
    try:
        mapping = form.changed_by(request.form)
        chosen, faults = pages.with_options(pages.reading_options())
        if faults:
            return pages.show(_COLUMNS, faults)
        if then == "save" and task.firm:
            if mapping.sheet not in (form.mapping.sheet, form.report["sheet"], None):
                raise InputError("read the other sheet first, and then save its mapping")
            pages.save(task.firm, mapping, chosen)
    except InputError as error:
        return pages.show(_COLUMNS, refusal=str(error))
    if then == "download":
        disposition = {"Content-Disposition": presigned.attachment("mapping.toml")}
        return Response(200, mapping.to_toml().encode(), BINARY, disposition)
    is_saved = "yes" if then == "save" and task.firm else None
    if (mapping, chosen) != (form.mapping, pages.options):
        return pages.run_again(
            TaskRequest(mapping.to_toml(), chosen), step=_COLUMNS, saved=is_saved, changed="yes"
        )
    if then == "next" and pages.result.filing and not pages.builds:
        return task_page.submit(request, task.id)
    step = _HEADER if then == "next" and pages.builds else _COLUMNS
    return request.redirect(f"/tasks/{task.id}", step=step, saved=is_saved)


def borrow_mapping(request: ConsoleRequest, task_id: str) -> Response:
    """Reads the table by another export's mapping, less the columns that it names only by their place."""
    pages = _TablePages(request, *task_page.finished_task(request, task_id))
    if (saved := pages.other_exports().get(request.form.get("layout", ""))) is None:
        raise HttpError(404, "There is no such mapping")
    columns = {key: field for key, field in saved.mapping.columns.items() if not _BY_PLACE.fullmatch(key)}
    mapping = replace(saved.mapping, columns=columns).to_toml()
    return pages.run_again(TaskRequest(mapping, dict.fromkeys(saved.styles, "yes") | pages.options))


def build(request: ConsoleRequest, task_id: str) -> Response:
    pages = _TablePages(request, *task_page.finished_task(request, task_id))
    if not pages.builds:
        raise HttpError(404, "Nothing is built from this table")
    try:
        chosen, faults = pages.with_options(pages.header_options())
    except InputError as error:
        return pages.show(_HEADER, refusal=str(error))
    if faults:
        return pages.show(_HEADER, faults)
    return pages.run_again(TaskRequest(pages.result.mapping, chosen | {HAS_HEADER: "yes"}))
