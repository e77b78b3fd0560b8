"""`shorthop explain` and `shorthop compare` on files."""

from shorthop import synthetic as make
from tests.cli.support import shop


def test_explain_goes_hop_by_hop(shorthop):
    ran = shorthop("explain", "shop", shop())
    assert ran.status == 0
    assert ran.rows[-7:] == [
        "SLA answer met 15 ms of 20 ms for cam",
        "STEP KIND TIME SO FAR WHERE",
        "cam -> web network 1 ms 1 ms within store, with 1 ms access",
        "web processing 3 ms 4 ms on store-a",
        "web -> db network 5 ms 9 ms store > cloud",
        "db -> web network 5 ms 14 ms cloud > store",
        "web -> cam network 1 ms 15 ms within store, with 1 ms access",
    ]
    (sla,) = shorthop("explain", "default/shop", shop(), "-o", "json").json["slas"]
    assert (sla["worstDevice"], [step["ms"] for step in sla["steps"]]) == ("cam", [1, 3, 5, 5, 1])


def test_explain_says_why_an_app_waits(shorthop):
    ran = shorthop("explain", "shop", shop(max_ms=10))
    assert ran.status == 1
    assert "not admitted (LatencyExceeded)" in ran.out
    assert "15 ms" in ran.out


def test_explain_finds_an_app_by_name_unless_that_is_ambiguous(shorthop):
    east, west = (make.app("a", make.component("c"), namespace=ns) for ns in ("east", "west"))
    assert shorthop("explain", "a", [make.node("n"), east]).out.startswith("east/a")
    assert shorthop("explain", "a", [make.node("n"), east, west], "-nwest").out.startswith("west/a")
    ran = shorthop("explain", "a", [make.node("n"), east, west])
    assert ran.status == 2
    assert "there is no EdgeApp default/a" in ran.err
    assert "did you mean 'default/shop'" in shorthop("explain", "shp", shop()).err


def test_compare_runs_the_plugins_that_fit(shorthop):
    ran = shorthop("compare", shop(), "-o", "json")
    plans = {plan["plugin"]: plan["apps"][0] for plan in ran.json["plans"]}
    skipped = {entry["plugin"]: entry["cause"] for entry in ran.json["skipped"]}
    assert (ran.status, list(plans)) == (0, ["auto", "db-apl", "general"])
    assert [plans[name]["plugin"] for name in ("db-apl", "general")] == ["db-apl", "general"]
    assert {app["slas"][0]["worstLatencyMs"] for app in plans.values()} == {15}
    assert "OnDemand" in skipped["bmda"]


def test_compare_shows_each_app_under_each_plugin(shorthop):
    ran = shorthop("compare", [*shop(), make.app("big", make.component("c", 99))])
    assert ran.status == 1
    assert any(row.startswith("general 1 of 2 2 15 ms 40% 100% CPU") for row in ran.rows)
    (big,) = (row for row in ran.rows if row.startswith("default/big"))
    assert {"InsufficientResources", "Unsupported"} <= set(big.split())


def test_compare_takes_only_the_options_that_all_plugins_have(shorthop):
    ran = shorthop("compare", shop(), "--option", "algorithm=greedy")
    assert ran == (2, "", "error: --option algorithm: the plugins share only timeLimit and seed\n")
