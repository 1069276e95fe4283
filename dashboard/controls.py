"""The controls that pages share. Each keeps its value in the URL, under its key."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import pandas as pd
import streamlit as st

from wvdb.analysis.selection import SEASONS, has_smoothed
from wvdb.dashboard import data
from wvdb.model.errors import WvdbError
from wvdb.store.catalogue import Collocation

IN_URL: dict[str, Any] = {"bind": "query-params"}

_ALL = "All"
_SLIDER_STEPS = 50
#: What belongs to one collocation or dataset, and is forgotten when another is chosen.
_DEPENDENT = (
    "period",
    "station",
    "hours",
    "km",
    "pvu",
    "levels",
    "level",
    "latitude",
    "month",
    "band",
)


def choose(label: str, key: str, options: Sequence[Any], default: Any = None, **more: Any) -> Any:
    """Return the chosen option; at first `default`, or else the first."""
    index = list(options).index(default) if default in options else 0
    return st.selectbox(label, options, index, **dependent(key, options[index]), **more)


def switch(key: str, options: Sequence[str], label: str) -> str:
    """Return the chosen one of a few views."""
    return str(
        st.segmented_control(
            label,
            options,
            default=options[0],
            required=True,
            key=key,
            label_visibility="collapsed",
            **IN_URL,
        )
    )


def subject(label: str, key: str, options: Sequence[str], default: str | None = None) -> str:
    """Choose what a page is about. The choice goes along to other pages."""
    return str(choose(label, key, options, default, on_change=_forget, persist_state="session"))


def _forget() -> None:
    st.session_state["forgotten"] = set(_DEPENDENT)
    st.query_params.pop("pair", None)


def dependent(key: str, default: Any) -> dict[str, Any]:
    """Return the arguments of a control that goes back to `default` when the subject changes."""
    if key in (forgotten := st.session_state.get("forgotten", set())):
        forgotten.remove(key)
        st.session_state[key] = default
    return {"key": key, **IN_URL}


def collocation(
    suits: Callable[[Collocation], object], missing: str, key: str = "collocation"
) -> tuple[str, Collocation]:
    """Choose among the collocations that suit the page, or say how to get one."""
    stored = data.catalogue().collocations
    if not (names := sorted(name for name, each in stored.items() if suits(each))):
        raise WvdbError(missing)
    telling = max(names, key=lambda n: (has_smoothed(stored[n]), stored[n].pairs.total("n_pairs")))
    name = subject("Collocation", key, names, telling)
    return name, stored[name]


def comparison() -> tuple[str, Collocation]:
    """Choose among the collocations that have differences."""
    return collocation(
        lambda each: each.differences,
        "No profiles have been compared yet. Run `wvdb collocate A B --name N --max-time 6h "
        "--max-distance 500km`, and then `wvdb compare N`.",
    )


def months_of(table: str, owner: str) -> list[str]:
    return sorted({part.month for part in data.catalogue().parts_of(table, owner)})


def period(months: list[str]) -> dict[str, str]:
    """Return `start` and `end`, where they are narrower than these months."""
    if len(months) < 2:
        return {}
    every = [str(month) for month in pd.period_range(months[0], months[-1], freq="M")]
    ends = (every[0], every[-1])
    chosen = st.select_slider("Period", every, ends, **dependent("period", ends))
    return {
        key: new for key, new, old in zip(("start", "end"), chosen, ends, strict=True) if new != old
    }


def station(datasets: list[str]) -> dict[str, str]:
    if not (names := data.ask("stations", datasets)):
        return {}
    chosen = st.selectbox("Station", names, None, placeholder=_ALL, **dependent("station", None))
    return {"station": chosen} if chosen else {}


def pair_selection(name: str, pairs: Collocation, *, seasons: bool = True) -> dict[str, Any]:
    """Return the options of the statistics that the user has narrowed."""
    options: dict[str, Any] = {}
    options |= _limits(pairs)
    options |= period(months_of("pairs", name))
    latitudes = st.slider("Latitude (°N)", -90, 90, (-90, 90), 5, key="latitudes", **IN_URL)
    options |= {"latitudes": latitudes} if tuple(latitudes) != (-90, 90) else {}
    options |= station([pairs.a, pairs.b])
    if seasons and (season := choose("Season", "season", [_ALL, *SEASONS])) != _ALL:
        options["season"] = season
    if has_smoothed(pairs):
        explanation = "The share of a kernel row that B must cover for a smoothed value to count."
        least = st.slider(
            "Least kernel coverage", 0.0, 1.0, 0.9, 0.05, key="coverage", help=explanation, **IN_URL
        )
        options |= {"min_coverage": least} if least != 0.9 else {}
    return options


def _limits(pairs: Collocation) -> dict[str, Any]:
    made, options = pairs.pairs.parameters, {}
    for option, stored, label, key, written in (
        ("max_distance", "max_km", "Greatest distance (km)", "km", "{:g}km".format),
        ("max_time", "max_hours", "Greatest time apart (h)", "hours", "{:g}h".format),
        ("max_pv", "max_pv_pvu", "Greatest PV difference (PVU)", "pvu", float),
    ):
        if (widest := float(made.get(stored) or 0)) > 0.01:
            slider = partial(st.slider, format="%g", **dependent(key, widest))
            limit = slider(label, 0.0, widest, widest, widest / _SLIDER_STEPS)
            options |= {option: written(limit)} if limit < widest else {}
    return options
