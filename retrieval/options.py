"""Checking the options of a retrieval, a simulation or a table build."""

from collections.abc import Mapping
from typing import Any, Self

from pydantic import BaseModel, ConfigDict, ValidationError

from wvdb.model.errors import WvdbError


class Options(BaseModel):
    """Subclass it with one field for each option."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    @classmethod
    def parse(cls, options: Mapping[str, Any]) -> Self:
        """Return the checked options, or say which is unknown or wrong."""
        try:
            return cls.model_validate(dict(options))
        except ValidationError as error:
            first = error.errors()[0]
            name = first["loc"][0] if first["loc"] else ""
            if first["type"] == "extra_forbidden":
                known = ", ".join(sorted(cls.model_fields)) or "none"
                raise WvdbError(f"There is no option {name!r}. The options are: {known}.") from None
            reason = first["msg"].removeprefix("Value error, ")
            raise WvdbError(f"The option {name} cannot be {first['input']!r}: {reason}.") from None
