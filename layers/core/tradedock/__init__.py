"""Checks, writes and reconciles the files that broker-dealers trade with exchanges and regulators.

The names here are the public API; the modules below are not. Each loads when it is first used, so that
`import tradedock` costs next to nothing.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from tradedock.files.firm_register import load_firms as load_firms
    from tradedock.files.spreadsheet.mapping import TableMapping as TableMapping
    from tradedock.files.spreadsheet.mapping import load_mapping as load_mapping
    from tradedock.formats.ebs.building.header import BlueSheetHeader as BlueSheetHeader
    from tradedock.formats.ebs.trade_request import TradeRequest as TradeRequest
    from tradedock.formats.makes.book import OrderBook as OrderBook
    from tradedock.model.firms import Firm as Firm
    from tradedock.model.rules import Rule as Rule
    from tradedock.model.settings import Settings as Settings
    from tradedock.model.verdict import Finding as Finding
    from tradedock.model.verdict import InputError as InputError
    from tradedock.model.verdict import Verdict as Verdict
    from tradedock.operations.build_cs2 import build_cs2 as build_cs2
    from tradedock.operations.build_ebs import build_ebs as build_ebs
    from tradedock.operations.check import check as check
    from tradedock.operations.convert import convert as convert
    from tradedock.operations.reconcile import reconcile as reconcile
    from tradedock.operations.repair import repair as repair
    from tradedock.operations.rules import rules as rules
    from tradedock.operations.send import send as send
else:
    _MODULES = {
        "BlueSheetHeader": "formats.ebs.building.header",
        "Finding": "model.verdict",
        "Firm": "model.firms",
        "InputError": "model.verdict",
        "OrderBook": "formats.makes.book",
        "Rule": "model.rules",
        "Settings": "model.settings",
        "TableMapping": "files.spreadsheet.mapping",
        "TradeRequest": "formats.ebs.trade_request",
        "Verdict": "model.verdict",
        "build_cs2": "operations.build_cs2",
        "build_ebs": "operations.build_ebs",
        "check": "operations.check",
        "convert": "operations.convert",
        "load_firms": "files.firm_register",
        "load_mapping": "files.spreadsheet.mapping",
        "reconcile": "operations.reconcile",
        "repair": "operations.repair",
        "rules": "operations.rules",
        "send": "operations.send",
    }
    __all__ = list(_MODULES)

    def __getattr__(name: str) -> object:
        if name not in _MODULES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)

    def __dir__() -> list[str]:
        return __all__
