"""Files as people save them give the objects of clean ones."""

import codecs
import io
import json
import random

import pytest
import yaml

from shorthop.api.network import EdgeNetworkSpec
from shorthop.api.schema import parse
from shorthop.manifests import read

CLEAN = """\
apiVersion: v1
kind: Node
metadata:
  name: a
  annotations: {owner: Zoë}
spec:
  taints:
  - key: edge
"""
NODE = yaml.safe_load(CLEAN)


@pytest.fixture
def load(tmp_path):
    def load(content):
        path = tmp_path / "input"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read([str(path)])

    return load


SAVED = {
    "bom": codecs.BOM_UTF8 + CLEAN.encode(),
    "powershell": CLEAN.replace("\n", "\r\n").encode("utf-16"),
    "utf-32": CLEAN.encode("utf-32"),
    **{form: CLEAN.encode(form) for form in ("utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be")},
    "old mac": CLEAN.replace("\n", "\r"),
    "dos end": CLEAN + "\x1a",
    "joined": "# first file\n---\n\ufeff" + CLEAN,
    "empty documents": f"---\n---\n# nothing\n---\n{CLEAN}...\n---\n",
    "tabs": CLEAN.replace(": ", ":\t").replace("spec:", "\t\n \t# note\nspec:\t"),
    "tab after dash": CLEAN.replace("- ", "-\t"),
    "json": json.dumps(NODE, indent="\t"),
    "json array": json.dumps([NODE]),
    "json between dashes": json.dumps(NODE) + "\n---\n",
    "flow style": yaml.safe_dump(NODE, default_flow_style=True),
    "list": yaml.safe_dump({"kind": "List", "items": [NODE, None]}),
    "misspelt list": json.dumps({"kind": "list", "items": [NODE]}),
    "list in list": json.dumps({"kind": "List", "items": [{"kind": "List", "items": [NODE]}]}),
    "after values": "replicas: 2\n---\nresources: [a.yaml]\n---\n- op: add\n---\n" + CLEAN,
}


@pytest.mark.parametrize("form", SAVED)
def test_saved_forms_give_the_clean_object(load, form):
    assert [manifest.body for manifest in load(SAVED[form])] == [NODE]


@pytest.mark.parametrize(
    "name", ["no", "ON", "001", "1.10", "1.5", "7", "true", "True", "2024-01-01", "1e3", "0x1F"]
)
def test_names_stay_as_written(load, name):
    network, pod = load(f"""
kind: EdgeNetwork
spec: {{root: {name}, sites: [{{name: {name}}}], links: [{{between: [{name}, b]}}]}}
---
kind: Pod
metadata: {{name: {name}, labels: {{{name}: {name}}}, annotations: {{a: {name}}}}}
spec:
  nodeSelector: {{a: {name}}}
  tolerations: [{{key: a, value: {name}}}]
  terms: [{{key: a, values: [{name}]}}]
""")
    spec = parse(EdgeNetworkSpec, network.body["spec"])
    assert (spec.root, spec.sites[0].name, spec.links[0].between) == (name, name, [name, "b"])
    assert pod.body["metadata"] == {
        "name": name,
        "labels": {name: name},
        "annotations": {"a": name},
    }
    assert pod.body["spec"] == {
        "nodeSelector": {"a": name},
        "tolerations": [{"key": "a", "value": name}],
        "terms": [{"key": "a", "values": [name]}],
    }


def test_numbers_and_booleans_keep_their_types(load):
    [manifest] = load("""
kind: Any
value: 1000
labels: {optional: yes, replicas: 02, blank: }
selector: {matchLabels: }
spec: {cpu: 1, replicas: 02, defaultMode: 0644, hostNetwork: Yes, unschedulable: no, x: !!str 5}
""")
    assert json.dumps(manifest.body) == json.dumps(
        {
            "kind": "Any",
            "value": 1000,
            "labels": {"optional": "yes", "replicas": "02", "blank": ""},
            "selector": {"matchLabels": None},
            "spec": {
                "cpu": 1,
                "replicas": 2,
                "defaultMode": 420,
                "hostNetwork": True,
                "unschedulable": False,
                "x": "5",
            },
        }
    )


def test_json_labels_are_text_too(load):
    [manifest] = load('{"kind": "Node", "metadata": {"labels": {"a": 1.10, "b": true, "c": 3}}}')
    assert manifest.body["metadata"]["labels"] == {"a": "1.10", "b": "true", "c": "3"}


def test_merges_prefer_own_keys_then_earlier_bases_and_share_nothing(load):
    [manifest] = load("""
kind: Any
first: &first {a: 1, b: 1, labels: &labels {n: 1}}
second: &second {b: 2, c: 2}
merged: {a: 0, <<: [*first, *second]}
counts: *labels
""")
    assert manifest.body["merged"] == {"a": 0, "b": 1, "c": 2, "labels": {"n": "1"}}
    assert manifest.body["counts"] == {"n": 1}


def test_typed_lists_lend_their_kind_and_items_have_their_own_lines(load):
    nodes = {"apiVersion": "v1", "kind": "NodeList", "items": [{"x": 1}, {"x": 2}]}
    for text, lines in ((yaml.safe_dump(nodes), [3, 4]), (json.dumps(nodes, indent=1), [5, 8])):
        manifests = load(text)
        assert [m.body for m in manifests] == [
            {"apiVersion": "v1", "kind": "Node", "x": x} for x in (1, 2)
        ]
        assert [int(m.source.rpartition(":")[2]) for m in manifests] == lines


def test_folders_are_sorted_recursive_and_read_once(tmp_path, monkeypatch):
    for name in ("b.YML", "a/z.json", "c.yaml", ".git/x.yaml", ".hidden.yaml", "notes.txt"):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(json.dumps({"kind": "Any"}))
    (tmp_path / "a/loop").symlink_to(tmp_path)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(b'{"kind":"A"}\n{"kind":"B"}')))
    sources = [manifest.source for manifest in read(["c.yaml", ".", "-"])]
    assert sources == ["c.yaml:1", "a/z.json:1", "b.YML:1", "<stdin>:1", "<stdin>:2"]


def test_any_dumped_value_comes_back(load):
    rng = random.Random(1)
    scalars = ["", "no", "001", "<<", "1,5", "a: b", "two\nlines", "😀", 0, -3, 1.5, True, None]

    def value(depth):
        shape = rng.randrange(3) if depth else 0
        if shape == 0:
            return rng.choice(scalars)
        items = [value(depth - 1) for _ in range(rng.randrange(4))]
        return items if shape == 1 else {rng.choice(scalars[:8]): item for item in items}

    bodies = [{"kind": "Any", "spec": value(4)} for _ in range(200)]
    for text in (
        json.dumps(bodies),
        yaml.safe_dump_all(bodies),
        yaml.safe_dump_all(bodies, default_flow_style=True),
    ):
        assert [manifest.body for manifest in load(text)] == bodies
