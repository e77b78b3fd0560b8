import pytest

from shorthop.api import units


@pytest.mark.parametrize(
    ("parse", "spellings", "value"),
    [
        (units.parse_duration_ms, ["250us", "250 µs", "0.25ms", ".00025s", "250000ns"], 0.25),
        (units.parse_duration_ms, ["90s", "1m30s", "1.5m", " 0.025h "], 90_000),
        (units.parse_bandwidth, ["100M", "100Mbps", "0.1 Gbit/s", "1e8", 10**8, 1e8], 1e8),
        (units.parse_bandwidth, ["200k", "200Kbps", "200 kb/s"], 2e5),
        (units.parse_size, ["1Mi", "1 MiB", "1024Ki", 1048576], 2**20),
        (units.parse_size, ["12M", "12 MB", "12000KB"], 12e6),
        (units.parse_quantity, ["500m", "0.5", 0.5, "5e-1", "+500000u"], 0.5),
        (units.parse_distance_m, ["400m", "0.4 km"], 400),
    ],
)
def test_spellings_of_one_value(parse, spellings, value):
    assert [parse(text) for text in spellings] == [value] * len(spellings)


@pytest.mark.parametrize(
    "parse",
    [units.parse_duration_ms, units.parse_bandwidth, units.parse_size, units.parse_quantity],
)
def test_what_is_no_amount_is_refused(parse):
    for value in (None, "", True, [], "NaN", "inf", "1K", "-1", "1,5", "1e999", "٣", "9" * 65):
        with pytest.raises(ValueError):
            parse(value)


def test_amounts_in_messages():
    assert [units.format_number(100, places) for places in (0, 3)] == ["100", "100"]
    assert [units.format_ms(ms) for ms in (0, 41.2504, float("inf"))] == [
        "0 ms",
        "41.25 ms",
        "unknown",
    ]
    assert (units.format_bandwidth(1.5e6), units.format_bytes(2**29)) == ("1.5 Mbit/s", "512Mi")
