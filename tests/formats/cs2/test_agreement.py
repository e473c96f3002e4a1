"""Seeded documents and mutations, against lxml's tree, lxml's XSD validator and xmlschema."""

import random
import re
from collections import Counter

import pytest
import xmlschema
from lxml import etree

from tests.support import cs2_reference as reference
from tests.support.cs2 import basket, check, document, line
from tradedock import Settings
from tradedock.formats.cs2 import fields, stocklines, xsd

VALUES = (
    *(None, "", " ", "N", "Y", "A", "y", " N", "&#89;", "S1", "A B", "A&amp;B"),
    *("TENLETTERS", "ELEVENCHARS", "é" * 10, "0", "-0", "+5", " 7 ", "007", "-3", "1,000", "1e3"),
    *("9999", "10000", "2147483647", "2147483648", str(2**63), ".5", "5.", ".", "-.0", "0.0001"),
    *("1.23456", "1.2345000", "1.1234567", "235959.9", "236000", "\t1\n"),
)
BEYOND_THE_XSD = {"112", "117", "118", "119", "125", "132", "133", "134", "137", "140", "144"}
SNIPPETS = (
    *"<>&\"'/= \n\0é",
    *(
        "<!--",
        "-->",
        "<!-- c -->",
        "<?p?>",
        "<![CDATA[x]]>",
        "]]>",
        "&amp;",
        "&#0;",
        "&#99999999;",
        "<!DOCTYPE a>",
    ),
    *("<a/>", "<basket>", "</basket>", "<basket/>", "<basketHeader/>", ' a="1"', ' xmlns="u"', line()),
)


def reformatted(text, chance):
    """The same stock line, as another writer might have written it."""
    attributes = re.findall(r' \w+="[^"]*"', text)
    chance.shuffle(attributes)
    written = "".join(attributes).replace('"', chance.choice("\"'")).replace("=", chance.choice(["=", " = "]))
    return f"<basketStock{written}{chance.choice(['/>', ' />', '></basketStock>', '/><!-- , -->'])}"


def generated(chance):
    rate = chance.choice([0, 0.002, 0.02, 0.3])

    def odd(known):
        return {field.name: chance.choice(VALUES) for field in known if chance.random() < rate}

    def lines():
        for n in range(chance.choice([0, 2, 15, 18, 22])):
            symbol = chance.choice(["s0", "s15", "Sp0"]) if chance.random() < 0.05 else f"S{n}"
            text = line(**{"symbol": symbol, "exchange": "N" if n < 15 else "A"} | odd(fields.STOCK_FIELDS))
            yield reformatted(text, chance) if chance.random() < rate * 2 else text

    baskets = [basket(*lines(), stocks=0, **odd(fields.HEADER_FIELDS)) for _ in range(chance.randint(1, 3))]
    return document(*baskets, firm=odd([fields.CLEARING_FIRM]).get("clearingFirm", 1234)).encode()


def mutated(chance):
    content = document(basket(line(exchange="A")))
    for _ in range(chance.randint(1, 2)):
        lines = content.splitlines(keepends=True)
        at, row = chance.randrange(len(content)), chance.randrange(len(lines))
        edge = chance.choice([found.end() for found in re.finditer('[>"]', content)])
        moved = lines.pop(row)
        lines.insert(chance.randrange(len(lines) + 1), moved * chance.randint(0, 2))
        content = chance.choice(
            [
                content[:at] + content[at + chance.randint(1, 30) :],
                content[:at] + chance.choice(SNIPPETS) + content[at:],
                content[:edge] + chance.choice(SNIPPETS) + content[edge:],
                "".join(lines),
            ]
        )
    return content.encode()


@pytest.mark.parametrize("name", fields.FIELDS)
def test_a_value_is_valid_exactly_when_lxml_says_so(name):
    known = fields.FIELDS[name]
    for text in filter(str.strip, filter(None, VALUES)):
        beyond = known is fields.CLEARING_FIRM and text == "-3"
        assert (known.clean(text) is not None) == (reference.valid(name, text) and not beyond), text
        if re.fullmatch(known.plain, text):
            assert fields.fault_in(name, text) is None, text


def test_generated_documents_agree_with_the_plain_reference():
    chance, seen = random.Random(1), set()
    for _ in range(300):
        content = generated(chance)
        verdict = check(content)
        assert (sorted(Counter(verdict.counts).elements()), verdict.summary) == reference.read(content), (
            content
        )
        seen |= set(verdict.counts)
    assert len(seen) >= 25


def test_where_a_document_is_cut_into_pieces_changes_no_finding():
    chance = random.Random(2)
    for _ in range(60):
        content = generated(chance).replace(b"\n", chance.choice([b"\n", b"\r\n  ", b""]))
        settings = Settings(max_record_bytes=chance.randint(400, 900), chunk_bytes=chance.randint(1, 999))
        assert check(content, settings=settings).to_dict() == check(content).to_dict(), content


def test_lxml_and_xmlschema_agree_with_the_checker_on_the_xsd():
    second_opinion = xmlschema.XMLSchema10(xsd().decode())
    chance, outcomes = random.Random(3), set()
    for _ in range(60):
        content = generated(chance)
        tree = etree.fromstring(content)
        valid = reference.SCHEMA.validate(tree)
        errors = {finding.code for finding in check(content).findings if finding.severity == "error"}
        assert second_opinion.is_valid(tree) == valid, content
        assert errors <= BEYOND_THE_XSD if valid else errors, content
        outcomes.add(valid)
    assert outcomes == {True, False}


def test_xmlschema_is_laxer_on_numbers_and_so_does_not_decide():
    content = document(basket(line(shareNum="2_00")))
    assert xmlschema.XMLSchema10(xsd().decode()).is_valid(content)
    assert not reference.SCHEMA.validate(etree.fromstring(content))
    assert check(content).counts == {"121": 1}


def agrees_with_lxml(content):
    verdict = check(content)
    if verdict.format != "cs2" or "FILE-LIMIT" in verdict.counts:
        return "refused"
    errors = {finding.code for finding in verdict.findings if finding.severity == "error"}
    try:
        tree = etree.fromstring(content, etree.XMLParser(resolve_entities=False))
    except etree.XMLSyntaxError:
        tree = None
    if tree is None or tree.getroottree().docinfo.doctype:
        assert verdict.counts.get("CS2-XML") == 1, content
        return "ill-formed"
    assert "CS2-XML" not in errors, content
    if reference.SCHEMA.validate(tree):
        assert (sorted(Counter(verdict.counts).elements()), verdict.summary) == reference.read(content), (
            content
        )
        return "valid"
    assert errors, content
    return "invalid"


def test_a_mutated_document_always_gets_the_verdict_that_lxml_implies():
    chance = random.Random(4)
    outcomes = Counter(agrees_with_lxml(mutated(chance)) for _ in range(1200))
    assert min(outcomes[kind] for kind in ("ill-formed", "invalid", "valid")) > 50


def test_plain_runs_change_no_finding_and_no_place(monkeypatch):
    chance = random.Random(5)
    contents = [mutated(chance).replace(b"\n", chance.choice([b"\n", b"\n  ", b""])) for _ in range(300)]
    contents.append(f"<!-- <submission> -->{line() * 3}".encode())
    fast = [check(content, format="cs2") for content in contents]
    monkeypatch.setattr(stocklines.RunReader, "_find_plain_runs", lambda _: ())
    assert fast == [check(content, format="cs2") for content in contents]
