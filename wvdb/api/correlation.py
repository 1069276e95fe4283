"""The correlation of compared profiles."""

from typing import TYPE_CHECKING, Unpack

from wvdb.api.options import PairOptions
from wvdb.api.validation import ValidationMethods

if TYPE_CHECKING:
    import pandas as pd


class CorrelationMethods(ValidationMethods):
    """Pairs, levels and groups are chosen as for `bias`."""

    def correlation(self, name: str, **options: Unpack[PairOptions]) -> "pd.DataFrame":
        """Return each side's mean and scatter, and Pearson's r with its 95 % interval, by level."""
        from wvdb.analysis.correlation import correlation

        return self._on_pairs(correlation, name, options)
