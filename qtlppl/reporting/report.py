"""What the report says, for any model."""

from pathlib import Path

import numpy as np
import pandas as pd
import pymc as pm
from matplotlib.figure import Figure
from scipy import stats

from qtlppl import __version__
from qtlppl.arrays import Results
from qtlppl.diagnostics.bayes_factors import bayes_factors, plot_count
from qtlppl.diagnostics.check_plots import plot_check, plot_predictive, plot_structure, structure_size
from qtlppl.diagnostics.checks import MOST_INFLUENCE, check, predictive_checks
from qtlppl.diagnostics.comparison import Comparison
from qtlppl.diagnostics.comparison_plot import size_of
from qtlppl.diagnostics.convergence import Convergence, convergence
from qtlppl.diagnostics.convergence_plot import plot_convergence
from qtlppl.formatting import figures
from qtlppl.groups import from_groups, groups_of
from qtlppl.inference.intervals import format_factor
from qtlppl.inference.predictive import model_behind
from qtlppl.inference.provenance import readable, recorded, saved_priors
from qtlppl.inference.result_kind import Count, Picture, ReportItem, Table, kind_of
from qtlppl.io.atomic import atomic_path
from qtlppl.io.source import PathLike
from qtlppl.locus.report import genes_report
from qtlppl.messages import InputError, counted, listing
from qtlppl.processes import usable_cores
from qtlppl.reporting.page import Verdict, render

_CHECKED_DRAWS = 1000  # enough to flag an outlier, and quick
_MOST_ROWS = 12
_RARE = 0.03  # on each side, shared among the predictive checks


def report(
    idata: Results | Comparison,
    path: PathLike = "report.html",
    *,
    model: pm.Model | None = None,
    sensitivity: Comparison | None = None,
    annotation: PathLike | pd.DataFrame | None = None,
    progressbar: bool = True,
    cores: int | None = None,
) -> Path:
    """Write one self-contained page: the answer and whether to trust it, then data, plots, checks and priors.

    Parameters
    ----------
    idata
        A fit. Or the result of `prior_sensitivity` or `refit_without`, which stands for its original and `sensitivity`.
    path
        A file there is replaced.
    model
        Needed only for results that do not hold the marker calls. Without either, the page has no checks.
    sensitivity
        A study of this fit, from `prior_sensitivity` or `refit_without`. It gets a section.
    annotation
        Genes, as `genes` takes them. Those under each locus get a section.
    progressbar
        Whether to show progress.
    cores
        On Linux, how many pictures to draw at once; one on each core by default.

    Returns
    -------
    Path
        Of the page.

    Examples
    --------
    >>> import qtlppl as qp
    >>> idata = qp.example_fit()
    >>> qp.report(idata, "report.html").name
    'report.html'
    """
    if isinstance(idata, Comparison):
        idata, sensitivity = next(iter(idata.fits.values())), idata
    if not isinstance(sensitivity, Comparison | None):
        raise InputError(f"sensitivity takes the result of qp.prior_sensitivity, not a {type(sensitivity).__name__}.")
    kind = kind_of(idata)
    with atomic_path(path) as temporary:
        obstacle = ""
        try:
            model = model_behind(model, idata)
        except InputError as problem:
            if model is not None:
                raise
            obstacle = str(problem)
        judged, model_report = convergence(idata), kind.model_report(idata, model)
        fits, checks = _not_checked(obstacle) if model is None else _checks(model, idata, progressbar)
        sections = {
            "Answer": model_report.answer,
            "Genes": [] if annotation is None else genes_report(idata, annotation),
            "Data": model_report.data,
            "Plots": model_report.plots,
            "Evidence": _evidence(idata),
            "Convergence": _convergence(idata, judged),
            "Model checks": checks,
            "Priors": _priors(idata),
            "Sensitivity": [] if sensitivity is None else _sensitivity(sensitivity),
            "Versions and seed": _run(idata),
        }
        verdicts = [Verdict(judged.verdict, judged.converged and not judged.cautions), fits]
        verdicts += [] if sensitivity is None else [Verdict(sensitivity.verdict, not sensitivity.changed)]
        page = render(
            model_report.title, model_report.headline, verdicts, sections, progressbar, cores or usable_cores()
        )
        temporary.write_text(page, "utf-8")
    return Path(path)


def _evidence(idata: Results) -> list[ReportItem]:
    items: list[ReportItem] = []
    hypotheses = kind_of(idata).hypotheses(idata)
    if not hypotheses:
        return items
    counts = {found.name for found in hypotheses if isinstance(found, Count)}
    for question, rows in bayes_factors(idata).groupby("question", sort=False):
        caption = f"Bayes factors for each {question}, against none, with their Monte Carlo errors."
        if question in counts:
            if len(rows) == 1:
                continue
            items.append(Picture.of("The count, before and after the data.", (6, 3), plot_count, idata))
            visited = np.flatnonzero(rows["posterior"])
            rows = rows.iloc[max(visited[0] - 1, 0) : visited[-1] + 1]
            caption = f"Bayes factors for each count, against {rows['against'].iloc[0]}."
        if (rows["bound"] != "").any():
            caption += " A bound means that one side was never visited."
        shown = rows[["prior", "posterior"]].map("{:.3f}".format).droplevel(0).rename_axis(question)
        shown["Bayes factor"] = [
            format_factor(row.bayes_factor, row.bound)
            + (f" ± {format_factor(row.mcse)}" if np.isfinite(row.mcse) else "")
            for row in rows.itertuples()
        ]
        items.append(Table(caption, shown.assign(evidence=rows["evidence"].to_numpy()).reset_index()))
    return items


def _convergence(idata: Results, judged: Convergence) -> list[ReportItem]:
    worst = judged.table[["ess_bulk", "ess_tail"]].min(axis=1).sort_values().index[:_MOST_ROWS]
    caption = f"The {len(worst)} of {len(judged.table)} summaries with the fewest effective draws."
    guide = "In a good run the traces overlap, the ranks are level, autocorrelation soon dies, and ESS grows steadily."
    return [
        Picture(guide, (12, 12), lambda figure: plot_convergence(idata, figure=figure)),
        Table(caption, judged.readable().loc[worst].reset_index()),
        f"Moves accepted: {judged.rates() or 'not recorded'}.",
    ]


def _not_checked(reason: str) -> tuple[Verdict, list[ReportItem]]:
    return Verdict("The model's fit was not checked.", False), [reason]


def _checks(model: pm.Model, idata: Results, progressbar: bool) -> tuple[Verdict, list[ReportItem]]:
    groups = {name: group for name, group in groups_of(idata).items() if name != "posterior_predictive"}
    sizes = groups["posterior"].sizes
    every = max(sizes["chain"] * sizes["draw"] // _CHECKED_DRAWS, 1)
    thinned = from_groups(groups | {"posterior": groups["posterior"].isel(draw=slice(None, None, every))})
    try:
        checked = check(model, thinned, random_seed=0, progressbar=progressbar)
    except InputError as problem:
        return _not_checked(str(problem))
    table, overall = checked.to_dataframe(), predictive_checks(thinned)
    columns = ["observed", "fitted", "studentized_residual", "icpo", "influence", "pareto_k"]
    worst = table.sort_values(["flagged", "icpo"], ascending=False).head(
        min(max(table["flagged"].sum(), 5), _MOST_ROWS)
    )
    shown = worst[columns].map(figures, digits=4).assign(flagged=np.where(worst["flagged"], "yes", ""))

    def draw_predictive(figure: Figure) -> None:
        plot_predictive(thinned, ax=figure.subplots())

    structure: list[ReportItem] = []
    if panels := len(kind_of(idata).profiles(idata)):
        caption = "Statistics of the data, over the range of 95% of simulated data."
        structure.append(Picture(caption, structure_size(panels), lambda f: plot_structure(thinned, figure=f)))
    return _fit_verdict(table, overall), [
        Picture(
            "Triangles are flagged: beyond the dashed limit, or with a large influence.",
            (12, 6.8),
            lambda figure: plot_check(checked, figure=figure),
        ),
        Table("The most surprising observations, given all the others.", shown.reset_index()),
        Picture("The data, and data simulated from the fit.", (6, 3), draw_predictive),
        *structure,
        Table(
            "A p-value near 0 or 1 means that simulated data are seldom like these.",
            overall.map(figures, digits=4).reset_index(),
        ),
    ]


def _fit_verdict(cases: pd.DataFrame, overall: pd.DataFrame) -> Verdict:
    """A large cross has a few flagged cases by chance, so doubt needs one beyond Bonferroni's 5% limit."""
    odd = overall.index[(overall["p_value"] - 0.5).abs() > 0.5 - _RARE / len(overall)]
    flagged = cases[cases["flagged"]].sort_values("icpo", ascending=False)
    extreme = flagged["studentized_residual"].abs() > stats.norm.isf(0.025 / len(cases))
    if not (len(odd) or extreme.any() or (flagged["influence"] > MOST_INFLUENCE).any()):
        if len(absorbed := cases.index[cases["absorbed"]]):
            outliers = f"{counted(len(absorbed), 'outlier')} ({listing(absorbed)})"
            return Verdict(
                f"The model checks passed. The residual model absorbs {outliers}: see that their values are right.",
                True,
            )
        return Verdict("The model checks found nothing that chance does not explain.", True)
    shape = f"The model does not reproduce these features of the data: {'; '.join(odd[:8])}. " if len(odd) else ""
    names = f"{counted(len(flagged), str(cases.index.name))} flagged ({listing(flagged.index)})"
    return Verdict(
        shape + (f"With {names}, see what qp.refit_without changes if you name them." if len(flagged) else ""), False
    )


def _priors(idata: Results) -> list[ReportItem]:
    if not (priors := _written_priors(idata)):
        return ["These results did not record their priors."]
    caption = "qp.prior_sensitivity shows which conclusions depend on these."
    return [Table(caption, pd.DataFrame(priors.items(), columns=["variable", "prior"]))]


def _written_priors(idata: Results) -> dict[str, str]:
    return recorded(idata, "priors") | {key: readable(prior) for key, prior in saved_priors(idata).items()}


def _sensitivity(study: Comparison) -> list[ReportItem]:
    (_, first), *others = ((name, _written_priors(idata)) for name, idata in study.fits.items())
    rows = [(name, key, text) for name, priors in others for key, text in priors.items() if first.get(key) != text]
    items: list[ReportItem] = [
        Picture("Each quantity, with its 95% interval.", size_of(study.details), lambda f: study.plot(figure=f)),
        Table("Posterior means.", study.readable().rename_axis("quantity").reset_index()),
    ]
    changes = pd.DataFrame(rows, columns=["fit", "variable", "prior"])
    return [*items, Table("The priors that differ from the original's.", changes)] if rows else items


def _run(idata: Results) -> list[ReportItem]:
    posterior = groups_of(idata)["posterior"]
    attributes, sizes, unknown = posterior.attrs, posterior.sizes, "not recorded"
    draws = f"{counted(sizes['chain'], 'chain')} of {counted(sizes['draw'], 'draw')}"
    if "tuning_steps" in attributes:
        draws += f", after {attributes['tuning_steps']:,} for tuning"
    versions = {"qtlppl": attributes.get("qtlppl_version", unknown)} | recorded(idata, "versions")
    facts = {
        "Seed": attributes.get("random_seed", unknown),
        "Run": draws + (" (interrupted)" if attributes.get("interrupted") else ""),
        "Sampled at": str(attributes.get("created_at", unknown))[:19].replace("T", " ")
        + (" UTC" if "created_at" in attributes else ""),
        "Sampled with": ", ".join(f"{name} {version}" for name, version in versions.items()),
        "Report by": f"qtlppl {__version__}",
    }
    return [Table.of_facts(facts)]
