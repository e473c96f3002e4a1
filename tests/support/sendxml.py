"""CS2 documents for the tests of the HTTP channels."""

from tests.support.cs2 import basket, document


def execution(buyer, stocks=15, declared="UTF-8"):
    """One basket. `buyer` makes the document a test's own, so that it is no repeat of another's."""
    declaration = f'<?xml version="1.0" encoding="{declared}"?>\n'
    return declaration + document(basket(stocks=stocks, buyFirmGroupId=buyer))
