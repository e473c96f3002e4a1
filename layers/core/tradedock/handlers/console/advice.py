"""Rewords the advice in a message that names a command's option, so that it names the page's control."""

import re

from tradedock.model.verdict import MAX_MESSAGE, clip

_MAPPING_LINES = "\nTo settle this, put these lines in a mapping file"
_MAP = re.compile(r'--map "([^"]{0,160}?)=(\w{0,60})"')
_OF_THE_HEADER = re.compile(
    r": give --[a-z-]{1,30}+(?: and --[a-z-]{1,30}+){0,9}+, or (?:--header-from|a column of that name)"
)
_DATE_ORDER = re.compile(r"\(--date-order [a-z ,]{0,30}+\)")
_PHRASES = {
    'give --map "HEADING=field"': "choose the field of each column",
    "Give --map": "Choose --map",
    "give --map": "choose --map",
    "with --sheet": "under Sheet",
    "with --zone": "under Time zone",
    "Name the code page with --encoding or in": "Name the code page in",
    "give the file's --encoding": "choose the file's encoding",
    "Give --transliterate": "Tick “Remove accents”",
    "give --continue-lines": "tick “Continue long lines”",
    "Run convert again with --unmask": "On the sheet's page, ask for the workbook to mend",
    "give --edition edition.toml": "have the operator load that file",
    "give --edition": "have the operator load that edition",
    "Give --edition": "Have the operator load its edition",
    "narrow the books with --from and --to": "upload the books again, with the request's dates",
    "with the command tradedock build, and send that": "under New filing",
}


def advice(message: str) -> str:
    """The lines for a mapping file are left out, since the page has a menu for each."""
    message = clip(message.partition(_MAPPING_LINES)[0], 4 * MAX_MESSAGE)
    for phrase, plain in _PHRASES.items():
        message = message.replace(phrase, plain)
    message = _MAP.sub(lambda found: f"“{found[2] or 'Ignore'}” for {found[1]}", message)
    return _DATE_ORDER.sub("under Date order", _OF_THE_HEADER.sub("", message))


def sentence(message: str) -> str:
    """For an error's message, which starts in lower case."""
    message = advice(message)
    return message[:1].upper() + message[1:]
