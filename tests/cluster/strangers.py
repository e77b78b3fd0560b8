"""Plugins from outside the project, for an operator under test to find."""

import os
import textwrap

PLUGIN = """
import os, resource, signal, sys
from shorthop.plugin import Plan, Plugin

class Stranger(Plugin):
    summary = "Goes wrong"

    def unsupported(self, app, topology):
        return None

    def plan(self, problem):
        (app,) = problem.apps
        on = lambda name: {{app.key: {{"main": [problem.ledger.topology.node_index[name]]}}}}
        {}
"""
"""`PLUGIN.format(line)` is a plugin whose `plan` ends with that line."""


def install(folder, sources):
    """Lay out a distribution of these plugins. Returns the environment in which it is found."""
    entries = ["[shorthop.plugins]"]
    for name, source in sources.items():
        module = f"stranger_{name.replace('-', '_')}"
        (folder / f"{module}.py").write_text(textwrap.dedent(source))
        entries.append(f"{name} = {module}:Stranger")
    metadata = folder / "strangers-1.0.dist-info"
    metadata.mkdir()
    (metadata / "METADATA").write_text("Metadata-Version: 2.1\nName: strangers\nVersion: 1.0\n")
    (metadata / "entry_points.txt").write_text("\n".join(entries))
    paths = filter(None, (str(folder), os.environ.get("PYTHONPATH")))
    return {"PYTHONPATH": os.pathsep.join(paths)}
