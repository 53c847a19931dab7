"""The manual's notebook, in a real kernel."""

import re
from pathlib import Path

import nbformat
from nbclient import NotebookClient

CHECKOUT = Path(__file__).parents[2]


def test_the_notebook_and_the_readmes_short_form_run(tmp_path, monkeypatch):
    for variable in ("IPYTHONDIR", "JUPYTER_DATA_DIR", "JUPYTER_RUNTIME_DIR"):
        monkeypatch.setenv(variable, str(tmp_path / variable))
    notebook = nbformat.read(CHECKOUT / "docs" / "notebook.ipynb", as_version=4)
    short_form = re.search(r"```python\n(.*?)```", (CHECKOUT / "README.md").read_text(), re.S)[1]
    claims = """
scores = results.to_frame().query("submission == 'mine' and subject == 'all'")
curve = scores.query("metric == 'kappa_held_out'").set_index("split")["value"]
assert curve["test"] > curve["n=16"]
assert results.compare("mine")["finding"].tolist() == ["better"]
assert (guesses == live.labels).mean() > 0.5
assert len(test.ranking()) == 2 and test.ranking()["score"].nunique() == 1
"""
    notebook.cells += map(nbformat.v4.new_code_cell, [claims, short_form])
    NotebookClient(notebook, timeout=300, resources={"metadata": {"path": tmp_path}}).execute()

    outputs = [output for cell in notebook.cells for output in cell.get("outputs", ())]
    assert sum("image/png" in output.get("data", ()) for output in outputs) == 3
    progress = "".join(output.text for output in outputs if output.get("name") == "stderr")
    assert re.search(r"\r\[0/1, .*build, subject 1: ", progress)
    assert "\x1b" not in progress and "Warning" not in progress
    assert "kappa_held_out" in outputs[-1].data["text/plain"]
