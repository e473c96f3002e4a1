"""Streams Arrow arrays out as an Excel workbook."""

from collections.abc import Callable, Iterable, Mapping, Sequence

from arro3.core import Array

from tradedock.model.rows import Column


class XlsxExport:
    def __init__(self, columns: Sequence[Column], write: Callable[[bytes], object]) -> None:
        from tradedock.files.workbook.writer import WorkbookWriter  # Only a workbook needs XlsxWriter.

        self._workbook = WorkbookWriter([column.name for column in columns], write)
        self.finish, self.abandon = self._workbook.finish, self._workbook.abandon

    def write(self, arrays: Sequence[Array]) -> None:
        self._workbook.add_rows(zip(*(array.to_pylist() for array in arrays), strict=True))

    def write_with(
        self, arrays: Sequence[Array], texts: Sequence[Mapping[int, str]], faulty: Sequence[Iterable[int]]
    ) -> None:
        """For each column, `texts` replace the values in some rows, and the `faulty` rows are highlighted."""
        from tradedock.files.workbook.writer import Highlighted

        columns = [array.to_pylist() for array in arrays]
        for column, own, indices in zip(columns, texts, faulty, strict=True):
            for index, text in own.items():
                column[index] = text
            for index in indices:
                column[index] = Highlighted(column[index] or "")
        self._workbook.add_rows(zip(*columns, strict=True))
