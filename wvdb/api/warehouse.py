"""`Warehouse`: every command as a method."""

from wvdb.api.comparison import ComparisonMethods
from wvdb.api.contents import ContentMethods
from wvdb.api.loading import LoadingMethods


class Warehouse(
    LoadingMethods,
    ComparisonMethods,
    ContentMethods,
):
    """A folder of profiles, pairs and differences, and everything that can be asked of it.

    Example:
        >>> warehouse = wvdb.Warehouse("warehouse")
        >>> warehouse.ingest("mls/*.he5", "mls")
        >>> warehouse.ingest("sondes/", "sondes")
        >>> warehouse.collocate("mls", "sondes", "pairs", max_time="6h", max_distance="500km")
        >>> warehouse.compare("pairs")
        >>> warehouse.bias("pairs")
    """
