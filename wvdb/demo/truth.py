"""What was put into the demo, as the tables that its report sets beside the results."""

from pathlib import Path

import numpy as np
import pandas as pd

from wvdb.demo import atmosphere
from wvdb.demo.instruments import (
    BALLOON_DAYS,
    LIMB_ALTITUDE_KM,
    MICROWAVE_ALTITUDE_KM,
    MICROWAVE_DAYS,
    limb_bias_percent,
    limb_drift_percent_per_decade,
    limb_kernels,
    write_csv,
)

_LATITUDES = np.arange(-90.0, 91.0, 5.0)


def write_truth(folder: Path) -> None:
    """Write the expected bias, drift and trend of each of the recipe's results."""
    for reference, days in (("balloons", BALLOON_DAYS), ("microwave", MICROWAVE_DAYS)):
        limb = {
            "altitude_km": LIMB_ALTITUDE_KM,
            "bias_percent": limb_bias_percent(atmosphere.decimal_year(days)).mean(axis=0),
            "drift_percent_per_decade": limb_drift_percent_per_decade(),
        }
        write_csv(folder / f"limb_{reference}.csv", pd.DataFrame(limb))
    flawless = pd.DataFrame({"altitude_km": MICROWAVE_ALTITUDE_KM, "bias_percent": 0.0})
    write_csv(folder / "no_bias_or_drift.csv", flawless.assign(drift_percent_per_decade=0.0))

    trends = _trends()
    write_csv(folder / "collocated_trends.csv", trends)
    write_csv(folder / "limb_trend.csv", trends[trends["side"] == "a"].drop(columns="side"))


def _trends() -> pd.DataFrame:
    """Return the true trend (b), through the limb kernel (b_smoothed), and with the drift (a)."""
    true = atmosphere.trend_percent_per_decade(_LATITUDES, LIMB_ALTITUDE_KM)
    smoothed = true @ limb_kernels(np.ones(1))[0].T
    sides = {"a": smoothed + limb_drift_percent_per_decade(), "b": true, "b_smoothed": smoothed}
    index = pd.MultiIndex.from_product(
        [list(sides), _LATITUDES, LIMB_ALTITUDE_KM], names=["side", "latitude", "altitude_km"]
    )
    values = np.ravel(list(sides.values()))
    return pd.DataFrame({"trend_percent_per_decade": values}, index).reset_index()
