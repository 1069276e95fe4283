"""The SQL that defines collocation, comparison, the statistics and the views."""

from functools import cache
from pathlib import Path

_FOLDER = Path(__file__).parent


@cache
def statement(name: str) -> str:
    """Return the text of `name`.sql."""
    return (_FOLDER / f"{name}.sql").read_text(encoding="utf-8")


def view_names() -> list[str]:
    """Return the name of each view in views/."""
    return sorted(path.stem for path in (_FOLDER / "views").glob("*.sql"))
