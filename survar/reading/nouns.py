"""What the data calls its units: counties, homes, villages."""

import re
from functools import lru_cache
from typing import NamedTuple

from inflection import pluralize, singularize, underscore

from survar_core.populations.population import Population

#: The words that are believed when they appear in the name of a column or a file.
_KNOWN = frozenset(
    [
        "address",
        "adult",
        "block",
        "borough",
        "building",
        "business",
        "child",
        "city",
        "class",
        "clinic",
        "commune",
        "company",
        "county",
        "district",
        "dwelling",
        "employee",
        "establishment",
        "facility",
        "family",
        "farm",
        "firm",
        "forest",
        "home",
        "hospital",
        "house",
        "household",
        "lake",
        "municipality",
        "neighbourhood",
        "parcel",
        "parish",
        "patient",
        "person",
        "plot",
        "province",
        "pupil",
        "school",
        "segment",
        "shop",
        "site",
        "store",
        "stream",
        "student",
        "town",
        "tract",
        "tree",
        "village",
        "ward",
    ]
)


class Noun(NamedTuple):
    one: str
    many: str

    @classmethod
    @lru_cache(256)  # the rules of plurals are some sixty regular expressions
    def of(cls, word: str) -> "Noun":
        """Returns both forms of a word that is given in either, or as "one/many"."""
        one, _, many = (it.strip() for it in word.partition("/"))
        if many or not one:
            return cls(one or many or "unit", many or "units")
        if one.endswith("us"):  # such as campus, which is no plural
            return cls(one, pluralize(one) if pluralize(one) != one else f"{one}es")
        return cls(singularize(one) or one, pluralize(singularize(one) or one))

    @property
    def heading(self) -> str:
        """The plural with a capital, which leaves the rest of a word such as "PSUs" alone."""
        return self.many[0].upper() + self.many[1:]

    def counted(self, count: float) -> str:
        """Returns such words as "1 county" or "1,200 counties"."""
        return f"{count:,.0f} {self.one if round(count) == 1 else self.many}"


class Nouns(NamedTuple):
    #: One row of the population, which has a value of y.
    row: Noun
    #: What a design draws: the cluster if there are clusters, and otherwise the row.
    unit: Noun

    @property
    def as_clusters(self) -> "Nouns":
        """The nouns for a sentence about two stages, even where there are no clusters."""
        return Nouns(self.row, Noun.of("cluster")) if self.row == self.unit else self

    @property
    def per_cluster(self) -> str:
        """The name of the subsample size, such as "Homes per block"."""
        return f"{self.row.heading} per {self.as_clusters.unit.one}"


#: For a plan that has no frame.
GENERAL = Nouns(Noun.of("unit"), Noun.of("cluster"))


def nouns_of(population: Population) -> Nouns:
    """Returns the nouns that the population was given, or else those in its columns' names."""
    names = population.names
    row = names.get("row_noun") or noun_in(names.get("ids", "")) or "unit"
    cluster = names.get("cluster_noun") or noun_in(population.name("cluster")) or "cluster"
    if population.is_of_totals:  # its identifiers are the clusters'
        row = cluster = names.get("cluster_noun") or noun_in(population.name("ids")) or "cluster"
    if population.cluster is None:
        return Nouns(Noun.of(row), Noun.of(row))
    row_noun, unit = Noun.of(row), Noun.of(cluster)
    if row_noun == unit:  # the two levels must be told apart
        row_noun = Noun.of("element" if unit.one == "unit" else "unit")
    return Nouns(row_noun, unit)


def named_units(population: Population) -> Population:
    """Returns the sampling units, with a size such as "number of homes" if the clusters have no x."""
    units = population.units
    if population.cluster is None or "x" in population.names or population.x is not None:
        return units
    return units.replace(
        names=dict(units.names) | {"x": f"number of {nouns_of(population).row.many}"}
    )


@lru_cache(256)
def noun_in(name: str) -> str | None:
    """Returns the last known noun in a name, such as "village" in "VillageID"."""
    words = map(singularize, reversed(re.findall("[a-z]+", underscore(name))))
    return next((word for word in words if word in _KNOWN), None)


def _noun_of_a_label(population: Population) -> str | None:
    """Returns the noun of a text column that nearly identifies the rows, as counties' names do."""
    for name, values in population.columns.items():
        noun = noun_in(name) if values.dtype == object else None
        if noun and 2 * len(set(values)) > len(values):
            return noun
    return None


def with_nouns(
    population: Population, title: str, row: str | None, cluster: str | None
) -> Population:
    """Returns the population with these nouns. The title names rows that have no other name."""
    if not row and nouns_of(population).row.one == "unit":
        row = noun_in(title) or _noun_of_a_label(population)
    given = {name: it for name, it in {"row_noun": row, "cluster_noun": cluster}.items() if it}
    return population.replace(names=dict(population.names) | given) if given else population
