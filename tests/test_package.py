import subprocess
import sys

import smartkit as sk


def test_importing_loads_no_plotting_widget_or_notebook_library():
    code = "import sys, smartkit; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert "smartkit.results" in loaded
    assert not {"matplotlib", "ipywidgets", "papermill", "statsmodels"} & set(loaded)


def test_errors_are_value_errors():
    assert issubclass(sk.DataError, ValueError) and issubclass(sk.DesignError, ValueError)
