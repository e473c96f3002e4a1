from datetime import UTC, datetime

from tests.support import cs2
from tradedock import TableMapping
from tradedock.handlers.console.app import ROUTES
from tradedock.store import executions, mappings

MONDAY = datetime(2024, 3, 4, 22, tzinfo=UTC)
AMEX = cs2.line("AMX", exchange="A")


def test_a_trade_date_has_two_tabs_with_a_row_a_basket_and_totals(dock, abc):
    both = cs2.document(cs2.basket(), cs2.basket(AMEX, stocks=20, amexIsCross="Y"))
    good = dock.drop("cs2/ABC/good.xml", both, at=MONDAY)
    dock.drop("cs2/ABC/bad.xml", cs2.document(cs2.basket(stocks=14), cs2.basket()), at=MONDAY)
    dock.drop("cs2/ABC/no-firm.xml", cs2.document(firm=None), at=MONDAY)
    dock.drop("cs2/ABC/today.xml", cs2.document())

    accepted = abc.get("/executions", day="2024-03-04")

    assert accepted.texts(".tabs a") == ["Accepted 1", "Rejected 1"]
    first, second = good.details["basket_ids"]
    assert [row[:11] for row in accepted.rows("Baskets")] == [
        [first, *["1234", "15", "3,000", "7,500", "XYZ", "ABC", "No", "0", "0", "0"]],
        [second, *["1234", "20", "4,000", "10,000", "XYZ", "ABC", "Yes", "1", "200", "500"]],
    ]
    assert accepted.rows("Baskets", "tfoot") == [
        ["Total", "35", "7,000", "17,500", "", "1", "200", "500", ""]
    ]
    assert accepted.click("Rejected 1").texts(".errors") == [
        "119 Nyse Number of Stocks Less than 15",
        "Rejected with another basket of its execution",
    ]


def test_a_filed_baskets_stock_lines_can_be_read(dock, abc):
    good = dock.drop("cs2/ABC/a.xml", cs2.document(cs2.basket(), cs2.basket(AMEX, stocks=20)))
    lines = abc.get(f"/executions/{good.id}").click(good.details["basket_ids"][1]).rows("Stock lines")
    assert len(lines) == 21
    assert [line[2:7] for line in lines if line[1] == "AMEX"] == [["AMX", "200", "No", "No", "2.5000"]]
    assert abc.get(f"/executions/{good.id}/baskets/3").status == 404
    assert "17,500" in abc.get(f"/submissions/{good.id}").texts(".figures dd")


def test_baskets_are_paged_across_executions_under_one_total(dock, abc):
    dock.drop("cs2/ABC/a.xml", cs2.document(*[cs2.basket(stocks=1)] * 130))
    dock.drop(
        "cs2/ABC/b.xml",
        "<submission><submissionHeader><clearingFirm>1234</clearingFirm></submissionHeader></submission>",
    )
    dock.drop("cs2/ABC/c.xml", cs2.document(*[cs2.basket(stocks=2)] * 5))
    first = abc.get("/executions", tab="rejected")
    second = first.click("Next")
    shown = first.texts("td.id") + second.texts("td.id")
    assert (len(first.texts("td.id")), len(shown), len(set(shown))) == (100, 136, 136)
    assert "No basket" in shown
    assert second.rows("Baskets", "tfoot")[0][:2] == ["Total of all pages", "140"]


def test_an_accepted_execution_cannot_be_changed_by_any_route(dock, abc):
    good = dock.drop("cs2/ABC/a.xml", cs2.document())
    before = executions.get(dock.stack.table, good.id)
    assert "Delete" not in abc.get(f"/executions/{good.id}").text
    routes = [route.split() for route in ROUTES if "<draft_id>" in route and "discard" not in route]
    for method, rule in [*routes, ("POST", "/executions/<draft_id>/delete")]:
        address = rule.replace("<draft_id>", good.id).replace("<number>", "1")
        page = abc.send(method, address, {"csrf": abc.csrf, "revision": "0", "line": "1"})
        assert (address, page.status) == (address, 409)
    assert executions.get(dock.stack.table, good.id) == before


def test_a_deleted_execution_leaves_its_tab_but_not_the_record(dock, abc):
    bad = dock.drop("cs2/ABC/a.xml", cs2.document(cs2.basket(stocks=3)))
    page = abc.get(f"/executions/{bad.id}")
    page.press("Delete")
    assert [row[1:] for row in page.press("Delete").rows("History")[1:]] == [["abc-desk", "Deleted"]]
    assert abc.get("/executions").texts(".tabs a") == ["Accepted 0", "Rejected 0"]
    assert abc.get(f"/drafts/{bad.id}").status == 409
    assert abc.get(f"/submissions/{bad.id}/download").status == 303


def test_each_basket_shows_its_dptr_and_when_it_is_due(dock, abc):
    old = dock.drop("cs2/ABC/old.xml", cs2.document(*[cs2.basket()] * 3), at=MONDAY)
    new = dock.drop("cs2/ABC/new.xml", cs2.document())
    matched, mismatched, overdue = old.details["basket_ids"]
    waves = f"basket_id,side,stocks,shares\n{matched},buy,15,3000\n{mismatched},buy,15,2999\n"
    dock.drop("cs2/ABC/waves.csv", waves)

    assert [row[-1] for row in abc.get("/executions", day="2024-03-04").rows("Baskets")] == [
        "Matched 2024-03-06",
        "Mismatched 2024-03-06",
        "Overdue 2024-03-06",
    ]
    assert abc.get(f"/executions/{new.id}").rows("Baskets")[0][-1] == f"Due {new.details['dptr_due']}"
    assert abc.get("/dptr", day="2024-03-29").rows("Outstanding DPTRs") == [
        [mismatched, "2024-03-04", "2024-03-06", "Mismatched", "15", "3,000"],
        [overdue, "2024-03-04", "2024-03-06", "Overdue", "15", "3,000"],
    ]


def test_waves_are_entered_on_the_executions_page(dock, abc):
    execution = dock.drop("cs2/ABC/a.xml", cs2.document(cs2.basket(), cs2.basket()))
    mappings.save(dock.stack.table, "ABC", "waves", TableMapping(table="waves", columns={"stocks": "shares"}))
    page = abc.get(f"/executions/{execution.id}")
    buys = {"basket": "2", "stocks-1": "10", "shares-1": "1,000"}

    short = page.press("Submit the waves", **buys)
    assert "its waves add up to 10 stocks and 1,000 shares, but it has 15 and 3,000" in short.text
    whole = short.press("Submit the waves", **buys, **{"stocks-2": "5", "shares-2": "2000"})
    assert [one.texts('[data-label="DPTR"] .badge') for one in (short, whole)] == [
        ["Due", "Mismatched"],
        ["Due", "Matched"],
    ]

    before = dock.items()
    for typed in (
        {"basket": "2"},
        buys | {"basket": "3"},
        buys | {"shares-1": ""},
        buys | {"stocks-1": "1.5"},
    ):
        refused = page.press("Submit the waves", **typed)
        assert (refused.status, refused.form("Submit the waves")[1].items() >= typed.items()) == (422, True)
    assert dock.items() == before
