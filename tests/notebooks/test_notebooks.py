import json
import re
from pathlib import Path

import pytest

NOTEBOOKS = sorted((Path(__file__).parents[2] / "notebooks").glob("*.ipynb"))
each_notebook = pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
LOCAL_PATH = re.compile(
    r"(?<![\w.])/(?:work|tmp|home|root|Users|usr|var|opt)/|\b[A-Z]:\\\\|site-packages"
)


def test_there_are_notebooks():
    assert len(NOTEBOOKS) >= 8


@each_notebook
def test_stored_outputs_are_from_one_clean_run(path):
    notebook = json.loads(path.read_text(encoding="utf-8"))
    cells = [cell for cell in notebook["cells"] if cell["cell_type"] == "code"]
    assert [cell["execution_count"] for cell in cells] == list(range(1, len(cells) + 1))
    outputs = [output for cell in cells for output in cell["outputs"]]
    assert outputs
    assert "error" not in {output["output_type"] for output in outputs}
    for output in outputs:
        output.get("data", {}).pop("image/png", None)  # base 64 can spell anything
    assert not LOCAL_PATH.findall(json.dumps(notebook))


@pytest.mark.slow
@pytest.mark.notebooks
@each_notebook
def test_the_notebook_runs_in_an_empty_folder(path, tmp_path):
    import nbformat
    from nbclient import NotebookClient

    notebook = nbformat.read(path, as_version=4)
    resources = {"metadata": {"path": str(tmp_path)}}
    NotebookClient(notebook, timeout=900, resources=resources).execute()  # raises a cell's error
    assert all(cell.execution_count for cell in notebook.cells if cell.cell_type == "code")
