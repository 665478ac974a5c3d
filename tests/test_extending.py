"""The architecture page's recipe adds a working family, in a copy of the package."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import xr_extremes as xe

PAGE = Path(__file__).parents[1] / "docs/architecture.md"
USE = """
import numpy as np, xarray as xr, xr_extremes as xe
from scipy import stats

values = stats.logistic.rvs(10, 2, size=(2, 4000), random_state=0)
record = xr.DataArray(values, {"year": np.arange(4000)}, ("cell", "year"))
assert record.rio is not None  # importing the package registers rioxarray's accessor too
fit = record.extremes.fit("logistic")
assert "middle" in fit and "skew" in fit
levels = fit.where(fit.value > -99).extremes.return_level(100, ci=0.9)
np.testing.assert_allclose(levels[0], stats.logistic.isf(0.01, 10, 2), 0.02)
assert (levels[1] < levels[0]).all() and (levels[0] < levels[2]).all()
np.testing.assert_allclose(fit.extremes.return_period(levels[0]), 100)
print(xe.__file__)
"""


def test_three_places_add_a_family(tmp_path):
    ignore = shutil.ignore_patterns("__pycache__")
    package = shutil.copytree(Path(xe.__file__).parent, tmp_path / "xr_extremes", ignore=ignore)
    kernel, model = re.findall(r"^```py\n(.*?)^```", PAGE.read_text("utf-8"), re.M | re.S)
    (package / "kernels/fitting/logistic.py").write_text(kernel)
    renamed = model.replace("    fewest=", '    location="middle", shape="skew", fewest=')
    (package / "models/logistic.py").write_text(renamed)
    with (package / "models/table.py").open("a") as table:
        table.write("from xr_extremes.models.logistic import LOGISTIC\nMODELS += (LOGISTIC,)\n")
    done = subprocess.run(
        [sys.executable, "-c", USE],
        cwd=tmp_path,
        env=os.environ | {"PYTHONPATH": str(tmp_path)},
        capture_output=True,
        text=True,
    )
    assert done.stdout.startswith(str(tmp_path)), done.stderr
