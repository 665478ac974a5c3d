"""How often `summary()` doubts a sound record: ``python -m studies.summary_doubts``."""

import numpy as np
import pandas as pd
import xarray as xr

from xr_extremes.summary.doubts import doubts

YEARS, RECORDS = 50, 400

if __name__ == "__main__":
    values = np.random.default_rng(0).gumbel(20, 2, (YEARS, RECORDS))
    time = pd.date_range("1970", periods=YEARS, freq="YS")
    records = xr.DataArray(values, {"time": time}, ("time", "record"))
    for dist in ("gumbel", "gev"):
        fit = records.extremes.fit(dist)
        doubted = [bool(doubts(fit.isel(record=i))) for i in range(RECORDS)]
        print(f"{dist}: {np.mean(doubted):.1%} of {RECORDS} records get any doubt")
