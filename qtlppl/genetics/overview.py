"""A first look at a cross, as text or in a notebook."""

import html
from dataclasses import dataclass

import numpy as np
import pandas as pd

from qtlppl.formatting import figures
from qtlppl.genetics import x_chromosome
from qtlppl.genetics.cross_data import FAMILY, CrossData
from qtlppl.genetics.quality import marker_table
from qtlppl.messages import InputError, counted, listing

_MOST_ROWS = 25
_MOSTLY_MISSING = 0.5


@dataclass(frozen=True, repr=False)
class Overview:
    """What `inspect` returns. Printing it shows the findings; the attributes hold the whole tables.

    Attributes
    ----------
    facts
        Size, codes and missingness, as sentences by topic.
    chromosomes, phenotypes
        A row for each.
    markers
        By marker: `missing`, `segregation_p`, and `misfit_lod` with its likely `cause`.
    """

    facts: dict[str, str]
    chromosomes: pd.DataFrame
    phenotypes: pd.DataFrame
    markers: pd.DataFrame

    @property
    def distorted(self) -> pd.DataFrame:
        """Markers whose segregation is off at the 5% level, after Bonferroni's correction."""
        found = self.markers[self.markers["segregation_p"] < 0.05 / len(self.markers)]
        return found.sort_values("segregation_p")[["chromosome", "position", "segregation_p"]]

    @property
    def misfits(self) -> pd.DataFrame:
        """Markers that do not fit their neighbours."""
        found = self.markers[self.markers["cause"] != ""]
        return found.sort_values("misfit_lod", ascending=False)[["chromosome", "position", "misfit_lod", "cause"]]

    def __repr__(self) -> str:
        width = max(map(len, self.facts)) + 2
        parts = ["\n".join(f"{topic + ':':{width}}{text}" for topic, text in self.facts.items())]
        parts += [f"{title}\n{table.to_string()}" if len(table) else title for title, table in self._sections()]
        return "\n\n".join(parts)

    def _repr_html_(self) -> str:
        facts = "".join(f"<b>{topic}:</b> {html.escape(text)}<br>" for topic, text in self.facts.items())
        parts = [
            f"<details><summary>{title}</summary>{table.to_html()}</details>" if len(table) else f"<div>{title}</div>"
            for title, table in self._sections()
        ]
        # The class keeps MathJax away from names with dollar signs.
        return f'<div class="tex2jax_ignore mathjax_ignore"><p>{facts}</p>{"".join(parts)}</div>'

    def _sections(self) -> list[tuple[str, pd.DataFrame]]:
        tables = {
            "Chromosomes": self.chromosomes,
            "Phenotypes": self.phenotypes,
            "Markers with distorted segregation": self.distorted,
            "Markers that do not fit their neighbours": self.misfits,
        }
        if self.markers["segregation_p"].isna().all():  # it is tested only in a cross of two inbred parents
            del tables["Markers with distorted segregation"]
        sections = []
        for title, table in tables.items():
            cut = f", the first {_MOST_ROWS} shown" if len(table) > _MOST_ROWS else ""
            shown = table.head(_MOST_ROWS).astype(object).map(_format).rename_axis(None)
            sections.append((f"{title}: {len(table) or 'none'}{cut}", shown))
        return sections


def overview_of(cross: CrossData) -> Overview:
    markers, has_calls = marker_table(cross), cross.ancestry is None or cross.ancestry.has_calls
    markers["missing"] *= has_calls
    chromosomes = markers.groupby("chromosome", sort=False).agg(
        **{
            "markers": ("position", "size"),
            "length (cM)": ("position", lambda x: x.max() - x.min()),
            "largest gap": ("position", lambda x: x.diff().max()),
            "missing (%)": ("missing", lambda x: round(100 * x.mean(), 1)),
        }
    )
    absent = (cross.calls == 0).mean(axis=1) if cross.ancestry is None or has_calls else cross.ancestry.untyped(cross)
    absent = pd.Series(absent, cross.phenotypes.index, dtype=float)
    facts = basic_facts(cross)
    for topic, shares in (("Individuals", absent), ("Markers", markers["missing"])):
        if len(poor := shares[shares > _MOSTLY_MISSING].sort_values(ascending=False, kind="stable")):
            facts[f"{topic} mostly untyped"] = (
                f"{len(poor):,}: {listing((f'{n} ({s:.0%})' for n, s in poor.items()), 5)}"
            )
    try:
        if (labels := x_chromosome.classes(cross)) is not None:
            counts = labels.fillna("unknown").value_counts()
            topic = "Families" if labels.name == FAMILY else "X chromosome"
            facts[topic] = ", ".join(f"{n} {label}" for label, n in counts.items())
    except InputError as problem:
        facts["X chromosome"] = f"cannot be mapped. {problem}"
    described = {
        name: {"missing": int(column.isna().sum()), "values": describe_values(column)}
        for name, column in cross.phenotypes.items()
    }
    return Overview(facts, chromosomes, pd.DataFrame.from_dict(described, orient="index"), markers)


def basic_facts(cross: CrossData) -> dict[str, str]:
    length = cross.markers.groupby("chromosome")["position"].agg(lambda x: x.max() - x.min())
    facts = {
        "Cross": f"{cross.description} ({cross.cross_type})",
        "Size": f"{counted(len(cross.phenotypes), 'individual')}, {counted(len(cross.markers), 'marker')} on "
        f"{counted(len(length), 'chromosome')}, {length.sum():,.0f} cM ({cross.map_function.title()})",
        "Codes": cross.codes or "not read from a file",
    }
    if cross.ancestry is None:
        facts["Alleles"] = "{} and {}; an additive effect is that of the second".format(*cross.alleles)
    else:
        facts |= cross.ancestry.facts(cross)
    if cross.ancestry is None or cross.ancestry.has_calls:
        facts["Missing calls"] = f"{1 - np.count_nonzero(cross.calls) / cross.calls.size:.1%}"
    return facts


def describe_values(column: pd.Series) -> str:
    values = column.dropna()
    if pd.api.types.is_numeric_dtype(values) and len(values):
        values = values.astype(float)
        low, high, mean = (figures(number, 4) for number in (values.min(), values.max(), values.mean()))
        return f"{low} to {high}, mean {mean}, SD {figures(values.std())}"
    return listing((f"{level} ({count})" for level, count in values.value_counts().items()), 3)


def _format(value: object) -> str:
    return "" if pd.isna(value) else figures(value, 4) if isinstance(value, float) else str(value)
