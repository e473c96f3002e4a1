"""An import report as a form. Each line has a control that corrects it, and together they make a mapping."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

from tradedock.files.spreadsheet.headings import Heading, lacking
from tradedock.files.spreadsheet.mapping import UNANSWERED, TableMapping, load_mapping, unanswered_words
from tradedock.files.spreadsheet.preview import PreviewColumn, TablePreview
from tradedock.files.spreadsheet.reading import TableKind
from tradedock.files.spreadsheet.report import ImportReport
from tradedock.handlers.console.options import FormOption
from tradedock.model.verdict import InputError
from tradedock.store.workspace import TaskResult

NOT_READ, IGNORED = UNANSWERED, ""
MAX_COLUMNS = 300
"""Each column has a menu of every field, and the page must fit in a reply."""

_LONGEST_WORD = 59  # The import report cuts a longer one short.
_DATE_ORDERS = {"mdy": "Month, day, year", "dmy": "Day, month, year", "ymd": "Year, month, day"}


class ColumnRow(NamedTuple):
    """`field` is the one that the column was read as, or `NOT_READ` or `IGNORED`."""

    column: PreviewColumn
    field: str


class WordRow(NamedTuple):
    """A word of a coded column. `meaning` is None if it is not known. `translation` is the mapping's."""

    heading: Heading
    word: str
    meaning: str | None
    rows: int | None
    translation: str


class MappingForm:
    """A control is named by its place in `columns` or `words`, which a task never changes."""

    def __init__(self, kind: TableKind, result: TaskResult) -> None:
        assert result.preview is not None
        self.kind, self.preview = kind, TablePreview(*result.preview)
        self.mapping = mapping = load_mapping(result.mapping.encode())
        self.report: dict[str, Any] = result.import_report or ImportReport().to_dict()
        self.headings = {heading.name: heading for heading in kind.headings}
        read_as = {entry["column"]: entry["field"] for entry in self.report["headings"]}
        columns = (PreviewColumn(*column) for column in self.preview.columns[:MAX_COLUMNS])
        self.columns = [
            ColumnRow(column, read_as.get(number, mapping.columns.get(column.key, NOT_READ)))
            for number, column in enumerate(columns, 1)
        ]
        self.fields_read = {*read_as.values(), *mapping.columns.values(), *mapping.constants}
        self.lacking = lacking(kind.headings, self.fields_read)
        self.constants = dict.fromkeys(self.lacking, "") | dict(mapping.constants)
        self.words = self._words()

    def _words(self) -> list[WordRow]:
        """A translation is listed even if no row could be counted for it, so that it can be undone."""
        found: dict[tuple[str, str], tuple[str | None, int | None]] = dict.fromkeys(
            unanswered_words(self.report["mapping_lines"]), (None, None)
        )
        for entry in self.report["values"]:
            found[entry["field"], entry["value"]] = entry["meaning"], entry["rows"]
        listed = {(name, word.casefold()) for name, word in found}
        for name, meanings in self.mapping.values.items():
            unlisted = (word for word in meanings if (name, word.casefold()) not in listed)
            found |= {(name, word): (meanings[word] or "a blank", 0) for word in unlisted}
        return [
            WordRow(self.headings[name], word, *reading, self._translation(name, word))
            for (name, word), reading in found.items()
            if name in self.headings and len(word) <= _LONGEST_WORD
        ]

    def _translation(self, name: str, word: str) -> str:
        meanings = self.mapping.values.get(name, {})
        in_any_case = (meaning for own, meaning in meanings.items() if own.casefold() == word.casefold())
        return meanings.get(word, next(in_any_case, ""))

    @property
    def settings(self) -> list[FormOption]:
        """The parts of the mapping that hold for the whole table. Each hint says how the table was read."""
        sheets = {name: name for name in self.preview.sheets}
        options = [
            FormOption("date_order", "Date order", choices=_DATE_ORDERS, blank="As the cells show"),
            FormOption("zone", "Time zone", blank="New York", hint="Such as UTC or America/Chicago"),
        ]
        if not sheets:
            marks = {".": "Point", ",": "Comma"}
            return [
                *options,
                FormOption("decimal_mark", "Decimal mark", choices=marks, blank="As the cells show"),
            ]
        return [FormOption("sheet", "Sheet", choices=sheets, blank="The one with the headings"), *options]

    def changed_by(self, form: Mapping[str, str]) -> TableMapping:
        """The mapping with what the form changed. Raises `InputError` if that cannot be a mapping."""
        columns = dict(self.mapping.columns)
        for place, (column, field) in enumerate(self.columns):
            if (chosen := form.get(f"column-{place}", field)) not in (field, NOT_READ):
                columns[column.key] = chosen
        values = {name: dict(meanings) for name, meanings in self.mapping.values.items()}
        for place, row in enumerate(self.words):
            if (chosen := form.get(f"word-{place}", row.translation).strip()) != row.translation:
                meanings = values.setdefault(row.heading.name, {})
                if chosen:
                    meanings[row.word] = chosen
                else:
                    values[row.heading.name] = {
                        word: meaning
                        for word, meaning in meanings.items()
                        if word.casefold() != row.word.casefold()
                    }
        constants = {
            name: form.get(f"constant-{name}", text).strip() for name, text in self.constants.items()
        }
        if text := form.get("other-constant", "").strip():
            if not form.get("other-field"):
                raise InputError("choose the field that is to have the same value in every row")
            constants[form["other-field"]] = text
        settings: dict[str, Any] = {
            option.name: form[option.name].strip() or None for option in self.settings if option.name in form
        }
        changed = replace(
            self.mapping,
            columns=columns,
            values={name: meanings for name, meanings in values.items() if meanings},
            constants={name: text for name, text in constants.items() if text},
            **settings,
        )
        return load_mapping(self.kind.fitted(changed).to_toml().encode(errors="replace"))

    def without_personal_values(self, mapping: TableMapping) -> TableMapping:
        return replace(
            mapping,
            values={name: each for name, each in mapping.values.items() if not self.headings[name].personal},
            constants={
                name: each for name, each in mapping.constants.items() if not self.headings[name].personal
            },
        )

    @property
    def assumptions(self) -> list[str]:
        """What the mapping says that the table itself does not, in words."""
        mapping = self.mapping
        settings = {
            "the sheet": mapping.sheet,
            "the time zone": mapping.zone,
            "the date order": _DATE_ORDERS.get(mapping.date_order or "", "").lower(),
            "the decimal mark": mapping.decimal_mark and f"“{mapping.decimal_mark}”",
        }
        with_a_column = {field for _, field in self.columns}
        constants = (name for name in mapping.constants if name not in with_a_column)
        return [
            *(f"{subject} is {value}" for subject, value in settings.items() if value),
            *(f"{name} is {mapping.constants[name]} in every row" for name in constants),
            *(
                f"{row.heading.name} “{row.word}” means {row.translation}"
                for row in self.words
                if row.translation
            ),
        ]
