"""The method that runs the demo."""

from pathlib import Path
from typing import TYPE_CHECKING, cast

from wvdb.api.base import WarehouseBase
from wvdb.ingest.paths import PathLike

if TYPE_CHECKING:
    from wvdb.api.warehouse import Warehouse
    from wvdb.report.build import Report


class DemoMethods(WarehouseBase):
    """The whole job on synthetic data."""

    def demo(self, folder: PathLike = "wvdb-demo") -> "Report":
        """Write synthetic files and a recipe to `folder`, and run it into this warehouse.

        The warehouse must hold no real data.
        """
        from wvdb.demo.run import run_demo

        return run_demo(Path(folder).expanduser().absolute(), cast("Warehouse", self))
