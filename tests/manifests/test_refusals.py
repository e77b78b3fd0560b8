"""Ambiguous, broken and oversized files are refused with the file, the line and the cause."""

import random

import pytest

from shorthop.api.errors import InputError
from shorthop.manifests import files, objects_in, parse, read

BOMB = "a0: &a0 [x, x]\n" + "".join(f"a{n + 1}: &a{n + 1} [*a{n}, *a{n}]\n" for n in range(60))
TOWER = "a0: &a0 [x]\n" + "".join(f"a{n + 1}: &a{n + 1} [*a{n}]\n" for n in range(200))

CASES = {
    "duplicate key": ("kind: A\nspec:\n  max: 1\n  'max': 2\n", 4, "duplicate key 'max'"),
    "missing separator": ("kind: A\nkind: B\n", 2, "--- line missing"),
    "two merges": ("a: &a {x: 1}\nb:\n  <<: *a\n  <<: *a\n", 4, "duplicate key '<<'"),
    "json outer duplicate": ('{"kind": "A",\n"kind": "B", "x": {}}', 2, "duplicate key 'kind'"),
    "json inner duplicate": ('{"a": {"b": {"x": "}"},\n"x": 1,\n"x": 2}}', 3, "duplicate key 'x'"),
    "decimal comma": ("links:\n- {latency: 1,5ms}\n", 2, "latency: the comma splits '1,5ms'"),
    "json decimal comma": ('{"latitude": 50,1}', 1, "the comma splits '50,1'"),
    "json comment": ('{\n// a node\n"kind": "Node"}', 2, "JSON has no comments"),
    "leading comment": ('// a node\n{"kind": "Node",\n"a": 1}', 2, "does not start a comment"),
    "markdown": ("```yaml\nkind: Node\n```", 1, "Markdown fence"),
    "code page": ("kind: A\r\nname: Zoë\n".encode("cp1252"), 2, "0xEB is not valid UTF-8; save"),
    "control character": ("kind: é\nname: \x1b[0m\n", 2, "U+001B"),
    "tab indentation": ("spec:\n\tsite: a\n", 2, "indented with a tab"),
    "web page indentation": ("spec:\n\u00a0\u00a0site: a\n", 2, "no-break space"),
    "template": ("kind: A\nname: {{ .Values.name }}\n", 2, "unrendered template"),
    "open bracket": ("a: [1\nb: 2\n", 2, "flow sequence from line 1"),
    "alias of another document": ("a: &x 1\n---\nb: *x\n", 3, "alias *x needs"),
    "alias of itself": ("a: &x [*x]\n", 1, "alias *x needs"),
    "merge of a scalar": ("a: {<<: 1}\n", 1, "needs a mapping"),
    "alias bomb": (BOMB, 17, "aliases expand to more than"),
    "text bomb": (f"a: &a {'x' * 10**5}\nb: [{'*a,' * 10**4}]", 2, "aliases expand"),
    "deep aliases": (TOWER, 100, "levels deep"),
    "deep flow": ("a: " + "[" * 10**6, 1, "levels deep"),
    "deep block": ("- " * 10**5, 1, "levels deep"),
    "deep json": ("[" * 10**6, 1, "levels deep"),
    "fairly deep json": ("[" * 200 + "]" * 200, 1, "levels deep"),
    "no kind": ("\napiVersion: shorthop.dev/v1alpha1\nmetadata: {name: x}", 2, "x: kind: is req"),
    "capital kind": ("Kind: EdgeDevice\nspec: {site: a}\n", 1, "kind: is required"),
    "only a spec": ("spec: {app: a, path: [b], max: 1ms}\n", 1, "kind: is required"),
    "misspelt kind": ("apiVersion: shorthop.dev/v1alpha1\nkind: Edgeapp\n", 1, "mean 'EdgeApp'"),
    "items without dashes": ("kind: List\nitems: {kind: Node}\n", 1, "must be a list of objects"),
    "half a surrogate": ('{"kind": "\\ud800"}', None, "surrogate"),
    "archive": (b"\x1f\x8b\x08", None, "archive"),
    "appended by powershell": (b"a: 1\n" + "b: 2".encode("utf-16-le"), None, "mixes UTF-16"),
}


@pytest.mark.parametrize("case", CASES)
def test_the_error_names_line_and_cause(tmp_path, case):
    content, line, cause = CASES[case]
    path = tmp_path / "input.yaml"
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    with pytest.raises(InputError) as caught:
        read([str(path)])
    assert cause in str(caught.value)
    assert caught.value.source == (f"{path}:{line}" if line else str(path))


def test_missing_empty_and_oversized_inputs(tmp_path, monkeypatch):
    with pytest.raises(InputError, match=r"gone\.yaml: cannot be read: No such file"):
        read([str(tmp_path / "gone.yaml")])
    with pytest.raises(InputError, match="the folder has no"):
        read([str(tmp_path)])
    monkeypatch.setattr(files, "MAX_FILE_BYTES", 2**20)
    (tmp_path / "big.yaml").write_bytes(b"#" * (2**20 + 1))
    with pytest.raises(InputError, match="larger than 1 MiB"):
        read([str(tmp_path)])


def test_damaged_text_is_read_or_refused_but_never_crashes():
    rng = random.Random(2)
    pieces = [*"{}[],:?\n\t\"'1", "&a ", "*a ", "<<", ": ", "- ", "---\n", "!!int ", '"kind"', "\\"]
    pieces += ['"items"', '{"a":', "kind: List\nitems: ", '"a":1,', "%", "\\ud800", "|"]
    outcomes = set()
    for _ in range(10_000):
        text = "".join(rng.choices(pieces, k=rng.randrange(1, 12)))
        try:
            for document in parse(text, "f"):
                list(objects_in(document, "f"))
            outcomes.add("read")
        except InputError:
            outcomes.add("refused")
    assert outcomes == {"read", "refused"}
