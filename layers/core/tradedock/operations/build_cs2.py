"""Builds an execution and its DPTR waves from a table of trades."""

import io
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from tradedock.files.arguments import FILE, FLAG, SETTINGS, TEXT, instance_of
from tradedock.files.source import File, Source
from tradedock.files.spreadsheet.dialect import DateOrder
from tradedock.files.spreadsheet.faults import SheetFault
from tradedock.files.spreadsheet.mapping import MappingArgument, as_mapping
from tradedock.files.spreadsheet.opening import open_sheet
from tradedock.files.spreadsheet.sheet import Listeners
from tradedock.formats.base import CheckContext
from tradedock.formats.cs2 import Cs2, checker, fields, ids
from tradedock.formats.cs2.draft import Draft, DraftBasket, dollar_values, totals, write_draft
from tradedock.formats.cs2.trades import TRADES, TradedBasket, read_trades
from tradedock.formats.cs2.waves import BUY, SELL, Wave, write_waves
from tradedock.model.findings import VerdictBuilder
from tradedock.model.rules import FILE_OPTION, Rule, unused_option
from tradedock.model.settings import Settings
from tradedock.model.verdict import InputError, Verdict


class BuiltExecution(NamedTuple):
    """File `xml` only if the verdict on it is accepted. `waves` is a CSV that names baskets by reference."""

    xml: bytes
    waves: bytes
    verdict: Verdict


def build_cs2(
    trades: File,
    *,
    clearing_firm: int | None = None,
    buying_member: str | None = None,
    cross_sale: bool = False,
    mapping: MappingArgument = None,
    date_order: DateOrder | None = None,
    encoding: str | None = None,
    settings: Settings | None = None,
) -> BuiltExecution:
    """Nets the trades, and checks the result. The header options serve where the table gives no value.

    Raises `InputError`, naming the row and column, for a table that cannot be used.
    """
    FILE.require(trades=trades)
    FLAG.allow(cross_sale=cross_sale)
    TEXT.allow(buying_member=buying_member, encoding=encoding)
    SETTINGS.allow(settings=settings)
    instance_of(int, str).allow(clearing_firm=clearing_firm)
    builder = VerdictBuilder(format=Cs2.name)

    def warn(rule: Rule, fault: SheetFault) -> None:
        """The verdict's places are the XML's, so the table's is only in the message."""
        builder.findings.add(rule, fault.after_its_place())

    mapping, listeners = as_mapping(mapping, date_order=date_order), Listeners(on_warning=warn)
    with open_sheet(
        trades, TRADES, mapping, encoding=encoding, settings=settings, listeners=listeners
    ) as sheet:
        firm_in_file, traded_baskets = read_trades(sheet, settings or Settings())
    report = sheet.report
    report.faults.raise_any("the trades have faults, so nothing was built")
    if not traded_baskets:
        raise InputError(f"there are no trades below the headings{report.why_none_was_used()}")
    for name, value in (("clearing_firm", clearing_firm), ("buying_member", buying_member)):
        if value is not None and not sheet.reading.has(name):
            report.defaults[name] = f"{value}, by the option"
    own_buyers = {basket.facts.get("buying_member") for basket in traded_baskets}
    if buying_member is not None and own_buyers.isdisjoint((None, buying_member.upper())):
        builder.findings.add(FILE_OPTION, unused_option("buying_member", "the table names another").message)
    builder.import_report = report.to_dict()
    if None not in (firm_in_file, clearing_firm) and firm_in_file != clearing_firm:
        raise InputError(f"the trades have the clearing firm {firm_in_file}, not {clearing_firm}")
    clearing_firm = clearing_firm if firm_in_file is None else firm_in_file
    buyers = [basket.facts.get("buying_member", buying_member) for basket in traded_baskets]
    _require(clearing_firm=clearing_firm is not None, buying_member=None not in buyers)
    baskets = [
        _netted(basket, buyer, cross_sale) for basket, buyer in zip(traded_baskets, buyers, strict=True)
    ]
    xml = write_draft(Draft(_valid(fields.CLEARING_FIRM, "clearing firm", clearing_firm), baskets))

    with builder.catching_refusal():
        checker.check(Source(io.BytesIO(xml), settings=settings), CheckContext(), builder)
    reference = ids.Fingerprint(xml.decode()).reference
    waves: list[Wave] = []
    for number, basket in enumerate(traded_baskets, 1):
        waves += _waves(ids.basket_reference(reference, number), basket)
    return BuiltExecution(xml, write_waves(waves), builder.verdict(None))


def without_places(verdict: Verdict) -> Verdict:
    """For a verdict on a document that the user never sees, whose lines would mislead."""
    findings = [one._replace(line=None, column=None, excerpt=None) for one in verdict.findings]
    return replace(verdict, findings=findings, causes=[cause | {"line": None} for cause in verdict.causes])


def _require(**given: bool) -> None:
    if lacking := [column for column, is_given in given.items() if not is_given]:
        options = " and ".join(f"--{column.replace('_', '-')}" for column in lacking)
        raise InputError(f"the trades need {' and '.join(lacking)}: give {options}, or a column of that name")


def _valid(field: fields.XmlField, words: str, value: object) -> str:
    if fault := fields.fault_in(field.name, str(value)):
        raise InputError(f"the {words} {value!r} {fault}")
    return str(value)


def _netted(basket: TradedBasket, buying_member: str | None, cross_sale: bool) -> DraftBasket:
    lines = basket.stock_lines()
    sums = totals(lines)
    # The option is for the whole file, and only a basket with AMEX lines can be a cross sale.
    crossed = basket.facts.get("cross_sale", cross_sale and sums[fields.AMEX].stocks > 0)
    header = {
        fields.CROSS_SALE.name: "Y" if crossed else "N",
        **dollar_values(sums),
        fields.BUYER.name: _valid(fields.BUYER, "buying member", buying_member),
    }
    return DraftBasket(header, lines)


def _waves(reference: str, basket: TradedBasket) -> Iterator[Wave]:
    for side in (BUY, SELL):
        shares = [held.shares for held in basket.positions.values() if held.shares and held.side == side]
        if shares:
            yield Wave(reference, side, len(shares), sum(shares))
