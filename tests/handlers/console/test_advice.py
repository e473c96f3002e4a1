import ast
import re

from tests.support.samples import ROOT
from tradedock.handlers.console.advice import advice

PACKAGE = ROOT / "layers" / "core" / "tradedock"
# These are options of other programs, or of warnings that only a command can raise.
NOT_OURS = ("gpg --decrypt", "--sparse", "The request (--symbol", "The mapping (--mapping", "--{}")


def messages(path):
    """Each text of a module but its docstrings. In one that is formatted, a word stands for each value."""
    nodes = list(ast.walk(ast.parse(path.read_text())))
    skipped = {node.value for node in nodes if isinstance(node, ast.Expr)}
    skipped |= {part for node in nodes if isinstance(node, ast.JoinedStr) for part in node.values}
    for node in (node for node in nodes if node not in skipped):
        if isinstance(node, ast.JoinedStr):
            yield "".join(part.value if isinstance(part, ast.Constant) else "{}" for part in node.values)
        elif isinstance(node, ast.Constant) and isinstance(node.value, str):
            yield node.value


def test_no_message_tells_a_user_of_the_console_to_give_an_option():
    paths = [
        path
        for name in ("files", "formats", "matching", "operations")
        for path in (PACKAGE / name).rglob("*.py")
    ]
    with_options = [text for path in paths for text in messages(path) if re.search(r"(^|[ (])--[a-z{]", text)]
    worded = (
        text.replace("give {}, or", "give --a and --b, or").replace("{}", "x")
        for text in with_options
        if not any(map(text.__contains__, NOT_OURS))
    )
    assert len(with_options) > 15
    assert [text for text in worded if "--" in advice(f"It stopped.\n{text}")] == []
