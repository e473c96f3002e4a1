"""Pages to look things up in: the list of firms, and the transfer instructions."""

from tradedock.formats.cs2.soap_envelope import PATH
from tradedock.handlers.console.request import ConsoleRequest
from tradedock.handlers.http import Response


def firms(request: ConsoleRequest) -> Response:
    row_page = request.page_of_rows(len(request.firms))
    return request.page("firms.html", firms=request.firms[row_page.start : row_page.stop], row_page=row_page)


def instructions(request: ConsoleRequest) -> Response:
    return request.page("instructions.html", service=PATH, settings=request.stack.settings)
