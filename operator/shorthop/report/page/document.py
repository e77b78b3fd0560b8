"""Puts the page together, with its style and script inside it."""

import base64
import hashlib
import json
from importlib.resources import files
from xml.etree.ElementTree import Element, tostring

from shorthop.report import words
from shorthop.report.budget import Kind
from shorthop.report.page import cards
from shorthop.report.page.drawing import Drawing
from shorthop.report.page.markup import Child, tag
from shorthop.report.planned import Planned

_POLICY = "default-src 'none'; style-src 'unsafe-inline'; img-src data:"
_MAX_UNFOLDED_APPS = 2
_MAX_UNFOLDED_ROWS = 12


def page(planned: Planned) -> str:
    drawing = Drawing(planned)
    script, style = (
        files(__package__).joinpath(name).read_text("utf-8") for name in ("map.js", "page.css")
    )
    digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    policy = f"{_POLICY}; script-src 'sha256-{digest}'"
    data = json.dumps(drawing.data(), separators=(",", ":"), allow_nan=False)
    size = " · ".join(
        words.counted(count, noun)
        for noun, count in (
            ("site", len(drawing.sites)),
            ("link", len(drawing.links)),
            ("node", len(planned.snapshot.topology.nodes)),
            ("device", sum(map(len, planned.snapshot.devices.values()))),
        )
    )
    head = tag(
        "head",
        tag("meta", charset="utf-8"),
        tag("meta", http_equiv="Content-Security-Policy", content=policy),
        Element("meta", name="viewport", content="width=device-width, initial-scale=1"),
        tag("link", rel="icon", href="data:,"),
        tag("title", "Shorthop plan"),
        _verbatim("style", style),
    )
    body = tag(
        "body",
        tag(
            "header",
            tag("h1", "Shorthop plan"),
            tag("span", words.summary(planned)),
            tag("span.faint", size),
        ),
        tag("main", _figure(), tag("div.account", *_sections(planned, drawing))),
        _verbatim("script", data.replace("<", "\\u003c"), id="data", type="application/json"),
        _verbatim("script", script),
    )
    html = tostring(tag("html", head, body, lang="en"), "unicode", method="html")
    return f"<!doctype html>\n{html}\n"


def _verbatim(name: str, content: str, **attributes: str) -> Element:
    element = Element(name, attributes)
    element.text = content
    return element


def _key(style: str, meaning: str) -> Element:
    return tag("span", tag(f"i.key.{style}"), meaning)


def _figure() -> Element:
    buttons = (("in", "+", "Zoom in"), ("out", "\u2212", "Zoom out"), ("fit", "Fit", "Show all"))
    return tag(
        "figure",
        tag("svg", id="map", role="img", aria_label="Sites and links with their load"),
        tag(
            "div.zoom", *(tag("button", text, id=id_, title=title) for id_, text, title in buttons)
        ),
        tag("aside", id="details", hidden=""),
        tag(
            "figcaption.legend",
            _key("round.used", "instances"),
            _key("round.idle", "nodes only"),
            _key("round.bare", "no nodes"),
            tag("span", "Links, and CPU as a ring:"),
            _key("line.low", "under 50%"),
            _key("line.mid", "50 to 80%"),
            _key("line.high", "fuller"),
        ),
    )


def _section(title: str, *content: Child, unfolded: bool = True) -> Element:
    summary = tag("summary", tag("h2", title))
    return tag("details.section", summary, *content, open="" if unfolded else None)


def _sections(planned: Planned, drawing: Drawing) -> list[Element]:
    topology, outcomes = planned.snapshot.topology, planned.outcomes
    few = len(outcomes) <= _MAX_UNFOLDED_APPS
    troubled_first = sorted(enumerate(outcomes), key=lambda e: not (e[1].refusal or e[1].trouble))
    apps = [cards.app_card(topology, o, index, unfolded=few) for index, o in troubled_first]
    legend = tag("p.legend", *(_key(kind, kind) for kind in Kind), _key("preferred", "preferred"))
    short = max(len(drawing.links), len(drawing.sites)) <= _MAX_UNFOLDED_ROWS
    sections = []
    if len(outcomes) > _MAX_UNFOLDED_ROWS or not short:
        hint = "Filter apps, links and sites"
        sections.append(tag("input", id="filter", type="search", placeholder=hint, aria_label=hint))
    if planned.moves:
        sections.append(_section("Would move", cards.move_table(planned.moves)))
    if apps:
        sections.append(_section("Apps", legend if any(o.slas for o in outcomes) else None, *apps))
    if planned.queries:
        sections.append(_section("Queries", cards.query_table(planned.queries)))
    if drawing.links:
        sections.append(_section("Links", drawing.link_table(), unfolded=short))
    sections.append(_section("Sites", drawing.site_table(), unfolded=short))
    return sections
