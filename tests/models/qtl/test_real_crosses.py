"""With defaults, on real data and on the thesis's dense design."""

import numpy as np
import pytest

import qtlppl as qp
from benchmarks.common import dense_f2
from qtlppl.inference.result_kind import kind_of
from qtlppl.locus.result_kind import presence_by_bin
from qtlppl.locus.summaries.fit import Fit
from tests.statistics import assert_same_means

pytestmark = pytest.mark.proof


def fit(cross, trait, seed=1, **arguments):
    return qp.sample(qp.multiple_qtl(cross, trait), random_seed=seed, cores=1, progressbar=False, **arguments)


@pytest.mark.parametrize(
    ("name", "trait", "expected"),
    [
        ("hyper", "bp", {"1", "4"}),
        ("Werg", "Ftotden", {"7", "9", "11"}),
        ("Bnapus", "log10flower4", {"N2", "N3", "N10"}),
    ],
)
def test_converges_and_finds_what_qtlbim_finds(shared, name, trait, expected):
    cross = qp.read_cross(shared / f"data/crosses/{name}.csv")
    idata = fit(cross, np.log(cross.phenotypes[trait]) if name == "Werg" else trait)
    judged, found = qp.convergence(idata), qp.loci(idata)
    assert judged.converged, judged.verdict
    assert judged.table["r_hat"].max() <= 1.01
    assert judged.table[["ess_bulk", "ess_tail"]].min(axis=None) >= 400
    assert expected <= set(found["chromosome"])
    if name == "Werg":
        # The thesis's three outliers, by row of the file.
        assert {430, 461, 503} <= set(qp.check(None, idata)["icpo"].to_numpy().argsort()[-4:] + 1)
    if name == "hyper":
        assert found.loc[found["chromosome"] == "4", "position"].item() == pytest.approx(30, abs=3)


def test_raw_spleen_converges_and_its_shuffles_invent_qtl_only_under_a_normal_model(shared):
    cross = qp.read_cross(shared / "data/crosses/iron.zip")
    idata = fit(cross, "spleen")
    assert qp.convergence(idata).converged, qp.convergence(idata).verdict
    assert {"8", "9"} <= set(qp.loci(idata, min_probability=0.9)["chromosome"])
    rates, short = {}, {"draws": 200, "tune": 50, "chains": 1, "random_seed": 1, "cores": 1, "progressbar": False}
    for family in ("auto", "normal"):
        model = qp.multiple_qtl(cross, "spleen", family=family)
        rates[family] = qp.null_check(model, qp.sample(model, **short), 6, **short).attrs["false_rate"]
    assert rates["auto"] < 0.4 < rates["normal"]


@pytest.mark.parametrize(("trait", "chromosome", "cm"), [("tufted", "17", 14), ("agouti_tan", "2", 77)])
def test_one_gene_is_one_locus(shared, trait, chromosome, cm):
    cross = qp.read_cross(shared / "data/crosses/b6btbr.zip")
    (locus,) = qp.loci(fit(cross, trait, draws=250, chains=2)).itertuples()
    assert (locus.chromosome, locus.position) == (chromosome, pytest.approx(cm, abs=3))
    assert locus.upper - locus.lower < 4


def test_the_traits_units_and_origin_do_not_matter(shared):
    cross = qp.read_cross(shared / "data/crosses/hyper.csv")
    plain, scaled = fit(cross, "bp"), fit(cross, 1000 * cross.phenotypes["bp"] + 1e9, seed=2)
    first, second = (presence_by_bin(Fit(x)) | {"n_qtl": kind_of(x).summaries(x)["n_qtl"]} for x in (plain, scaled))
    assert_same_means(first, second)


@pytest.mark.parametrize("start", [0, 15])
def test_the_dense_f2_has_five_qtl_from_either_start(start):
    # Five QTL have a probability of 0.336 and six of 0.305. At this length the gap is four standard errors.
    idata = fit(dense_f2(sigma=0.5), "y", initvals={"n_qtl": start}, draws=12_000)
    counts = idata["posterior"]["n_qtl"].to_numpy()
    assert [np.bincount(chain).argmax() for chain in counts] == [5] * 4
    np.testing.assert_allclose(qp.loci(idata)["position"], [15, 82.4, 299.8, 363.1, 391.1], atol=6)


@pytest.mark.parametrize("kind", ["censored", "binary"])
def test_listeria_converges_as_a_censored_time_and_as_survival(shared, kind):
    cross = qp.read_cross(shared / "data/crosses/listeria.csv")
    hours = cross.phenotypes["T264"]
    if kind == "censored":
        model = qp.multiple_qtl(cross, np.log(hours), censored_above=np.log(264))
    else:
        model = qp.multiple_qtl(cross, (hours == 264).where(hours.notna()), family="binary")
    idata = qp.sample(model, random_seed=1, cores=1, progressbar=False)
    assert qp.convergence(idata).converged, qp.convergence(idata).verdict
    assert ({"5", "13"} if kind == "censored" else {"5"}) <= set(qp.loci(idata)["chromosome"])
