"""The real populations that ship with SurVar."""

from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

from survar_core.common.errors import InputError, some
from survar_core.populations.population import ROLES, Population

from .roles import population_from
from .table import Table, read_table

DATA = Path(__file__).parent.with_name("data")


class Example(NamedTuple):
    title: str
    about: str
    credit: str
    roles: dict[str, str]
    #: What a sentence calls each column that may be estimated.
    meanings: dict[str, str]
    #: The column that the dashboard offers as a proxy for y.
    proxy: str | None = None
    #: (role, column) for the coordinates that the dashboard uses.
    coordinates: tuple[tuple[str, str], ...] = ()
    #: Levels that only the survey itself would measure. None can be the size, and none has a total.
    outcomes: tuple[str, ...] = ()

    @property
    def page_roles(self) -> dict[str, str]:
        return self.roles | dict(self.coordinates)


EXAMPLES = {
    "nc_counties": Example(
        "North Carolina counties",
        "Sudden infant deaths in 1979–84 against births in 1974–78, in 100 counties.",
        "Cressie (1991), Statistics for Spatial Data, by way of the R package spData (CC0).",
        {"y": "sids_1979", "x": "births_1974", "stratum": "region", "ids": "county"},
        {
            "sids_1979": "sudden infant deaths in 1979–84",
            "sids_1974": "sudden infant deaths in 1974–78",
            "births_1979": "births in 1979–84",
            "births_1974": "births in 1974–78",
        },
        "sids_1974",
        (("lon", "lon"), ("lat", "lat")),
    ),
    "midwest_counties": Example(
        "Midwest counties",
        "People below the poverty line against population, in 437 counties. A few giants dominate.",
        "US Census Bureau counts, by way of the R package ggplot2 (MIT), which calls them illustrative.",
        {"y": "below_poverty", "x": "population", "stratum": "state", "ids": "id"},
        {
            "below_poverty": "people below the poverty line",
            "population": "residents",
            "adults": "adults",
        },
    ),
    "wheat_plots": Example(
        "Wheat plots",
        "Grain yield on 500 plots, listed row by row, 25 to a row. The columns of the field differ.",
        "Mercer and Hall (1911), Journal of Agricultural Science 4, by way of the R package spData (CC0).",
        {"y": "yield", "ids": "plot"},
        {"yield": "grain yield in pounds"},
        coordinates=(("east", "column"), ("north", "row")),
    ),
    "lucas_homes": Example(
        "Lucas County homes",
        "Prices of 9,410 homes in 205 blocks, for two-stage samples. Five bedrooms is a rare outcome, and the kind of wall a domain.",
        "Sales of 1997–98 from the auditor of Lucas County, Ohio, by way of the R package spData (CC0).",
        {"y": "price", "cluster": "block", "ids": "home"},
        {
            "price": "sale price in dollars",
            "assessed": "assessed value in dollars",
            "living_area": "living area in square feet",
            "no_garage": "no garage",
            "five_bedrooms": "five bedrooms",
        },
        "assessed",
        (("east", "east"), ("north", "north")),
    ),
    "us_lakes": Example(
        "US lakes",
        "Mercury concentrations at 1,003 lakes, with their coordinates. Nearby lakes are alike, so a sample gains from being spread over the map.",
        "US EPA, National Lakes Assessment 2012, by way of the R package DvMsp of Dumelle et al. (2022) (MIT).",
        {"y": "mercury", "stratum": "ecoregion", "ids": "lake", "east": "east", "north": "north"},
        {"mercury": "mercury in ng/g", "zooplankton": "the zooplankton index"},
        outcomes=("mercury", "zooplankton"),
    ),
}


@cache
def example_table(name: str) -> Table:
    if name not in EXAMPLES:
        raise InputError(f"There is no example “{name}”. Choose from {some(list(EXAMPLES))}.")
    return read_table(DATA / f"{name}.csv")


def example(name: str, **roles: Any) -> Population:
    """A real population that ships with SurVar.

    Parameters
    ----------
    name : str
        "nc_counties", "midwest_counties", "wheat_plots", "lucas_homes" or "us_lakes".
    **roles
        Columns that replace its usual ones, such as `stratum="metro"`. None clears a role.

    Returns
    -------
    Population

    Examples
    --------
    >>> sv.example("wheat_plots", cluster="row")
    Population(N=500: y, cluster)
    """
    table = example_table(name)
    if unknown := sorted(set(roles) - set(ROLES)):
        raise InputError(f"{some(unknown)} is not a role. Use {some(ROLES, len(ROLES))}.")
    usual: dict[str, Any] = EXAMPLES[name].roles
    if roles.get("lon") or roles.get("lat"):
        usual = usual | {"east": None, "north": None}
    return population_from(table, usual | roles)
