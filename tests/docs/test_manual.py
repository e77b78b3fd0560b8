"""The README's commands run, its output is real, the examples are valid, and links lead on."""

import re
import shlex

import pytest

from shorthop.bench import BENCHMARKS
from tests.cli.support import REPOSITORY

README = (REPOSITORY / "README.md").read_text("utf-8")
PAGES = [REPOSITORY / "README.md", *sorted(REPOSITORY.glob("docs/**/*.md"))]
EXAMPLES = sorted(path.parent for path in REPOSITORY.glob("examples/*/nodes.yaml"))


def blocks(text, language):
    return re.findall(f"^```{language}\n(.*?)^```", text, re.DOTALL | re.MULTILINE)


def arguments(line):
    words = shlex.split(line.removeprefix("$ "), comments=True)
    return words[1 : words.index(">")] if ">" in words else words[1:]


def untimed(text):
    return re.sub(r"in [0-9.]+ m?s\.", "in a moment.", text).strip()


@pytest.fixture(autouse=True)
def _in_the_checkout(monkeypatch):
    monkeypatch.chdir(REPOSITORY)


def test_the_readmes_output_is_what_its_command_prints(shorthop):
    (session,) = blocks(README, "console")
    command, _, output = session.partition("\n")
    assert f"$(BIN)/{command.removeprefix('$ ')}\n" in (REPOSITORY / "Makefile").read_text()
    assert untimed(shorthop(*arguments(command)).out) == untimed(output)


def test_the_readmes_commands_succeed(shorthop):
    lines = "".join(blocks(README, "sh")).splitlines()
    commands = [line for line in lines if line.startswith("shorthop ")]
    assert len(commands) >= 4
    for command in commands:
        ran = shorthop(*arguments(command))
        assert (ran.status, ran.err) == (0, ""), command
        assert "faces" in ran.out, command


def test_the_readmes_app_is_valid(shorthop, tmp_path):
    (tmp_path / "app.yaml").write_text(blocks(README, "yaml")[0])
    assert shorthop("validate", tmp_path / "app.yaml").status == 0


@pytest.mark.parametrize("example", EXAMPLES, ids=lambda example: example.name)
def test_an_example_is_valid_and_goes_to_its_plugin(shorthop, example):
    validated = shorthop("validate", example)
    assert (validated.status, validated.err) == (0, "")
    ran = shorthop("plan", example, "-o", "json")
    plugin = "general" if example.name == "quickstart" else example.name
    assert (ran.status, {app["plugin"] for app in ran.apps.values()}) == (0, {plugin})


@pytest.mark.parametrize("plugin", BENCHMARKS)
def test_each_plugin_has_an_example_and_a_page_with_its_benchmark(plugin):
    assert REPOSITORY / "examples" / plugin in EXAMPLES
    page = REPOSITORY / "docs" / "plugins" / f"{plugin}.md"
    assert f"shorthop bench {plugin}" in page.read_text("utf-8")


def anchors(page):
    headings = re.findall("^#+ (.+)", page.read_text("utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def test_links_lead_somewhere_and_the_readme_has_every_page():
    broken = []
    for page in PAGES:
        for link in re.findall(r"\]\((?!https?:)([^)\s]+)\)", page.read_text("utf-8")):
            path, _, anchor = link.partition("#")
            target = page.parent / path if path else page
            if not target.exists() or (anchor and anchor not in anchors(target)):
                broken.append(f"{page.name}: {link}")
    assert broken == []
    assert [p.name for p in PAGES[1:] if f"({p.relative_to(REPOSITORY)})" not in README] == []
