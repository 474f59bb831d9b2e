import subprocess
import sys

import smartkit as sk


def test_importing_loads_no_plotting_widget_or_notebook_library():
    code = "import sys; from smartkit import *; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert "smartkit.results" in loaded
    assert not {"matplotlib", "ipywidgets", "papermill", "statsmodels"} & set(loaded)


def test_the_command_starts_without_the_numerical_libraries():
    code = "import sys, smartkit.cli; print(*sys.modules)"
    assert "numpy" not in subprocess.check_output([sys.executable, "-c", code], text=True).split()


def test_errors_are_value_errors():
    assert issubclass(sk.DataError, ValueError) and issubclass(sk.DesignError, ValueError)
