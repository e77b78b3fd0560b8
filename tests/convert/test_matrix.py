"""Round-trip matrices in CSV."""

import pytest

from shorthop.api.errors import InputError
from shorthop.convert.names import site_name

CLEAN = ",a,b,c\na,0.5,10,41\nb,12,,20.5\nc,41,20.5,0\n"
ONE_WAY_MS = {"a b": 5.5, "a c": 20.5, "b c": 10.25}
SEMICOLONS = CLEAN.replace(",", ";")


def test_round_trips_are_averaged_and_halved_and_the_diagonal_is_local(imported):
    network = imported(CLEAN)
    assert network.latencies_ms == ONE_WAY_MS
    assert [site.local_latency_ms for site in network.spec.sites] == [0.25, 0, 0]
    assert "their mean" in network.notes


SAVED = {
    "excel unicode text": CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "decimal commas": SEMICOLONS.replace(".", ","),
    "quoted decimal commas": CLEAN.replace("20.5", '"20,5"').replace("0.5", '"0,5"'),
    "sep line": "sep=;\n" + SEMICOLONS,
    "title and footer": f"Round trips, US sites, June\n\n{CLEAN}\nMeasured with ping\n",
    "margins": "Title,,,,,\n" + "".join(f",{line},\n" for line in CLEAN.splitlines()),
    "spaces and case": ' from/to , a , "b" ,c\nA , - , 11 , 41\nB , n/a ,, 20.5\nC\n',
    "no corner": CLEAN[1:],
    "rows in another order": ",a,b,c\nc,41,20.5\nb,11\na\n",
    "units in cells": ",a,b,c\na,,11 ms,0.041s\nb,,,20500 µs\nc\n",
    "unit in corner": 'RTT (us),a,b,c\na,,1.1E+04,"41,000"\nb,,,"20,500.0"\nc\n',
    "one-way title": "One-way latency\n,a,b,c\na,,5.5,20.5\nb,,,10.25\nc\n",
    "zero-padded triangle": ",a,b,c\na,0,0,0\nb,11,0,0\nc,41,20.5,0\n",
    "lower triangle": ",a,b\nb,11\nc,41,20.5\n",
    "upper triangle": ",b,c\na,11,41\nb,,20.5\n",
}


@pytest.mark.parametrize("form", SAVED)
def test_saved_forms_give_the_same_links(imported, form):
    assert imported(SAVED[form]).latencies_ms == ONE_WAY_MS


def test_options_settle_what_the_file_leaves_open(imported):
    text = ";a;Zürich\na;;1,250\nZürich\n"
    assert imported(text, decimal=",").latencies_ms == {"Zurich a": 0.625}
    network = imported(
        text.encode("cp1252"),
        encoding="cp1252",
        decimal=".",
        unit="us",
        round_trip=False,
        site_label="example.com/site",
    )
    assert network.latencies_ms == {"Zurich a": 1.25}
    assert network.spec.site_label == "example.com/site"
    with pytest.raises(InputError, match="--unit: 'min' is not one of"):
        imported(text, unit="min")


def test_the_spelling_that_is_a_label_value_names_the_site(imported):
    assert imported(",Store 1,b\nstore-1,,4\nb\n").latencies_ms == {"b store-1": 2}


@pytest.mark.parametrize("header", [",1,2", "1,2", "Sites by number\nsite,1,2"])
def test_sites_may_be_numbers(imported, header):
    assert imported(f"{header}\n1,0,4\n2,4,0\n").latencies_ms == {"1 2": 2}


def test_names_that_look_like_other_values_stay_text(imported):
    network = imported(',no,001,"x\u2028y: z"\nno,,2,4\n001\n"x\u2028y: z"\n')
    assert network.latencies_ms == {"001 no": 1, "no x-y-z": 2}
    assert "without a value (1)" in network.notes


@pytest.mark.parametrize(
    ("label", "name"),
    [
        ("EU (Frankfurt) eu-central-1", "eu-central-1"),
        ("us-east1 (South Carolina)", "us-east1"),
        ("EU (FRANKFURT) EU-CENTRAL-1", "eu-central-1"),
        ("East US (eastus)", "eastus"),
        ("Frankfurt fra1", "fra1"),
        ("Rio de Janeiro", "Rio-de-Janeiro"),
        ("Aix-en-Provence Nord", "Aix-en-Provence-Nord"),
        ("Łódź", "Lodz"),
        ("Store_1.b", "Store_1.b"),
    ],
)
def test_site_names(label, name):
    assert site_name(label) == name


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (";a;b\na;;1,234\nb\n", ":2: a to b: in '1,234', ',' may mark decimals or thousands"),
        (";a;b\na;;1.234\nb\n", "give the decimal mark with --decimal"),
        (CLEAN.replace(".", ","), ":2: a: has 4 values for 3 columns; quote"),
        (CLEAN.replace("12,", "slow,"), ":3: b to a: 'slow' is not a latency"),
        (CLEAN.replace("12,", "-1,"), "'-1' is not a latency"),
        (CLEAN.replace("12,", "1 2,"), "'1 2' is not a number"),
        (CLEAN.replace("12,", "1.2.3,"), "'1.2.3' is not a number"),
        (",a,b\na,0,0\nb,0,0\n", ":2: a to b: 0 between two sites is no measurement"),
        (",a,paris\na,,1\npariss,1\n", ":3: no column is named 'pariss'; did you mean 'paris'?"),
        (CLEAN + "Average,1,2,3\n", ":5: no column is named 'Average'"),
        (CLEAN.replace("c\n", "c,Notes\n"), ":1: column 'Notes' has no row"),
        (CLEAN + "a,1,2,3\n", ":5: a: repeats the row of line 2"),
        (",a b,a/b\na b,,1\n", "are both site 'a-b'"),
        (",a,東京\na,,1\n東京,1\n", "'東京' cannot be a label value"),
        (",a,Zürich\n".encode("cp1252"), "--encoding"),
        ("from,to,rtt\na,b,1\n", "the same site names in its first row and its first column"),
        (",a,b,c\na,0,11,41\nb,0,20\nc,0\n", ":4: c: ends after column 1 of 3"),
        (",a,b\n,ms,ms\na,,1\nb\n", ":2: the row has values but no site name"),
        (CLEAN.replace("12,", "1e99,"), "b to a: is slower or wider than any real link"),
        (",a,b\na\nb\n", "has no values"),
        ("\n", "is empty"),
        ("a,b,c\n0,4.5,22\n4.5,0,18\n22,18,0\n", ":2: has values where site names belong"),
        ("a,b,c\n,4,22\n4,,18\n22,18,\n", ":2: has values where site names belong"),
        ("0,4,22\n4,0,18\n22,18,0\n", ":1: has values where site names belong"),
    ],
)
def test_doubts_are_errors(imported, text, message):
    with pytest.raises(InputError) as caught:
        imported(text)
    assert message in str(caught.value)
