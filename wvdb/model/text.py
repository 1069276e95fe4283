"""Keeping users' text as text in SQL, paths, spreadsheets and terminals."""

import re

from wvdb.model.errors import WvdbError

_NAME = re.compile(r"[A-Za-z0-9][A-Za-z0-9_.-]{0,79}")
_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f]")


def checked_name(name: str, what: str) -> str:
    """Return a dataset's or collocation's name if it is safe as a folder name."""
    # Hive readers turn a folder called dataset=NULL into a missing value.
    if not _NAME.fullmatch(name) or name.lower() == "null" or name.endswith("."):
        raise WvdbError(
            f"{name!r} cannot name a {what}. Use up to 80 letters, digits, '_', '-' and '.', "
            "starting with a letter or digit, such as mls_v5."
        )
    return name


def sql_literal(text: str) -> str:
    """Quote text for the places where DuckDB takes no bound parameter, such as views."""
    return "'" + text.replace("'", "''") + "'"


def spreadsheet_safe(text: str) -> str:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    return "'" + text if text.lstrip(" ").startswith(("=", "+", "-", "@", "\t", "\r")) else text


def terminal_safe(text: str) -> str:
    """Spell out control characters, which could otherwise rewrite the screen."""
    return _CONTROL.sub(lambda match: repr(match[0])[1:-1], text)
