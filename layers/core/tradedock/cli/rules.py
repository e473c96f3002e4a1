"""`tradedock rules`: the codes, and when each is raised."""

import argparse
import json

from tradedock.formats.registry import FORMATS
from tradedock.model.rules import INTERPRETATION, SPECIFICATION, Rule
from tradedock.model.verdict import ERROR, WARNING, InputError
from tradedock.operations.rules import ANY_FILE, rules

EXAMPLES = """\
tradedock rules
tradedock rules 119
tradedock rules cs2 --json"""

_EFFECTS = {ERROR: "The file is rejected.", WARNING: "The file can still be accepted."}
_SOURCES = {
    SPECIFICATION: "The published specification of the format.",
    INTERPRETATION: "tradedock's interpretation, where the published text is silent or unclear.",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    meaning = f"a code to explain, or a format whose codes to list: {', '.join(FORMATS)}"
    parser.add_argument("subject", nargs="?", metavar="CODE|FORMAT", help=meaning)
    parser.add_argument("--json", action="store_true", help="print one rule a line, as JSON")


def run(arguments: argparse.Namespace) -> int:
    subject = arguments.subject
    if subject is None:
        _list(rules(), arguments.json)
    elif subject.lower() in FORMATS:
        _list(rules(subject.lower()) + rules(ANY_FILE), arguments.json)
    else:
        _explain(subject, arguments.json)
    return 0


def _as_json(rule: Rule) -> str:
    return json.dumps(
        {
            "code": rule.code,
            "severity": rule.severity,
            "when": rule.when,
            "title": rule.title,
            "source": rule.source,
        }
    )


def _list(listed: list[Rule], as_json: bool) -> None:
    width = max(len(rule.code) for rule in listed)
    for rule in listed:
        title = f" [{rule.title}]" if rule.title else ""
        print(_as_json(rule) if as_json else f"{rule.code:{width}}  {rule.severity:7}  {rule.when}{title}")


def _explain(code: str, as_json: bool) -> None:
    files, rule = _find(code)
    if as_json:
        print(_as_json(rule))
        return
    print(f"{rule.code}: {'an error' if rule.severity == ERROR else 'a warning'} on {files}")
    print(f"  When:    {rule.when}.")
    print(f"  Effect:  {_EFFECTS[rule.severity]}")
    print(f"  Source:  {_SOURCES[rule.source]}")
    if rule.title:
        print(f'  The exchange calls it "{rule.title}".')


def _find(code: str) -> tuple[str, Rule]:
    """The rule, and the files that it is for."""
    groups = {name: format.description for name, format in FORMATS.items()} | {
        ANY_FILE: "a file of any format"
    }
    for name, files in groups.items():
        for rule in rules(name):
            if rule.code == code.upper():
                return files, rule
    raise InputError(
        f"{code!r} is neither a code nor a format ({', '.join(FORMATS)}); `tradedock rules` lists every code"
    )
