"""The second stage of `snob` as a model, and saved clusterings."""

import pickle

import numpy as np
import pandas as pd
import pytest

import qtlppl as qp
from qtlppl.models.mixtures.dirichlet.global_stage.model import GlobalStageSpec, LocalClusters
from tests.models.dirichlet.test_exactness import (
    BASE,
    GROUP_OF,
    VALUES,
    evidence,
    labels_of,
    partitions,
    questions,
    urn,
)
from tests.models.dirichlet.test_large import blobs
from tests.statistics import assert_means

QUIET = {"random_seed": 1, "progressbar": False}


@pytest.fixture(scope="module")
def small():
    """Seven rows in four local clusters, and the joint density of each partition that keeps those whole."""
    rows = pd.Series(VALUES).groupby(GROUP_OF)
    data = LocalClusters(
        rows.mean().to_frame("y"), rows.size().to_numpy(float), (rows.var(ddof=0) * rows.size()).to_numpy()[:, None]
    )
    labels, densities = [], []
    for joined in partitions((0, 1, 2, 3)):
        blocks = [tuple(np.flatnonzero(np.isin(GROUP_OF, members))) for members in joined]
        labels.append(labels_of(joined))
        densities.append(urn(blocks, 1.7) * np.prod([evidence(block) for block in blocks]))
    return GlobalStageSpec(data, {"alpha": 1.7, "base": BASE}).build(), np.array(labels), np.array(densities)


def test_the_density_is_that_of_all_the_rows(small):
    model, labels, densities = small
    logp = model.compile_logp()
    np.testing.assert_allclose([logp({"cluster": own.astype("int32")}) for own in labels], np.log(densities))


@pytest.mark.proof
@pytest.mark.parametrize("step", [qp.steps.UrnGibbs, qp.steps.UrnSplitMerge, qp.steps.PartitionSweep])
def test_each_step_gives_the_enumerated_posterior(small, step):
    model, labels, densities = small
    idata = qp.sample(model, 4000, chains=2, step=step(model), cores=1, **QUIET)
    drawn = np.array(
        [np.unique(draw, return_inverse=True)[1] for draw in idata["partition"]["cluster"].values.reshape(-1, 4)]
    )
    expected = {name: densities @ answers / densities.sum() for name, answers in questions(labels).items()}
    assert_means({name: own.reshape(2, -1) for name, own in questions(drawn).items()}, expected, sharpness=0.04)


@pytest.mark.parametrize("whiten", [False, True])
def test_its_draws_have_a_verdict_and_a_coclustering(whiten, tmp_path):
    table, classes = blobs(1500)
    table = table.sample(frac=1, random_state=0)
    found = qp.snob(table + 1000, shard_size=300, whiten=whiten, **QUIET)
    idata = qp.sample(found.model, 200, cores=1, **QUIET)
    assert qp.convergence(idata)
    joined, large = found.details["cluster"].to_numpy(), found.details["size"].to_numpy() > 20
    together = qp.coclustering(idata).to_numpy() > 0.5
    np.testing.assert_array_equal(together[large][:, large], (joined[:, None] == joined)[large][:, large])
    np.testing.assert_array_equal(np.bincount(found.local_labels), found.details["size"])
    again = found.relabelled(idata)
    assert (again.labels == found.labels).mean() > 0.99
    if not whiten:  # which slants round clusters, so that dp_mixture too gives each several components
        assert again.sizes.tolist()[:3] == pytest.approx(sorted(np.bincount(classes), reverse=True), abs=5)
    assert "1,500 rows in" in qp.report(idata, tmp_path / "report.html", progressbar=False).read_text("utf-8")
    with pytest.raises(qp.InputError, match="no rows"):
        qp.check(None, idata)


@pytest.mark.parametrize(("method", "options"), [(qp.prc, {"whiten": True}), (qp.snob, {"shard_size": 100})])
def test_a_clustering_saves_whole(method, options, tmp_path):
    table = blobs(300)[0].assign(constant=1.0)
    table.iloc[7, 1] = np.nan
    found = method(table, **options, **QUIET)
    qp.save(found, tmp_path / "clusters.nc")
    again = qp.load(tmp_path / "clusters.nc")
    np.testing.assert_array_equal(again.labels, found.labels)
    np.testing.assert_array_equal(again.assign(table), found.assign(table))
    pd.testing.assert_frame_equal(again.details, found.details)
    pd.testing.assert_frame_equal(again.means, found.means)
    if method is qp.snob:
        np.testing.assert_array_equal(again.local_labels, found.local_labels)
        np.testing.assert_array_equal(again.model["scatter"].get_value(), found.model["scatter"].get_value())


def test_a_pickle_with_the_first_paths_and_fields_opens():
    found = qp.prc(blobs(100)[0], **QUIET)
    for name in ("local_labels", "_local_totals", "_alpha"):
        del vars(found)[name]
    again = pickle.loads(pickle.dumps(found, 2).replace(b"models.mixtures.dirichlet", b"models.dirichlet"))
    pd.testing.assert_frame_equal(again.means, found.means)
    assert again.local_labels is None
