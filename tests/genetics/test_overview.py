import matplotlib.pyplot as plt
import numpy as np
import pytest
from scipy import stats
from typer.testing import CliRunner

import qtlppl as qp
from qtlppl.cli import app


def sound(cross_type="f2"):
    return qp.simulate_cross(
        cross_type, 200, chromosomes={"1": 90, "2": 90, "X": 50}, missing_rate=0.1, error_rate=0.005, random_seed=1
    )


@pytest.mark.parametrize("cross_type", ["bc", "f2", "risib"])
def test_a_sound_cross_has_no_findings(cross_type):
    overview = qp.inspect(sound(cross_type))
    assert overview.misfits.empty
    assert overview.distorted.empty


def test_bad_markers_are_named_and_their_neighbours_are_not():
    cross = sound()
    calls, rng = cross.calls, np.random.default_rng(1)
    calls[:, 2] = np.array([0, 3, 2, 1])[calls[:, 2]]
    calls[:, 6] = rng.permutation(calls[:, 6])
    calls[:, 14] = np.where(rng.random(200) < 0.3, rng.integers(1, 4, 200), calls[:, 14])
    causes = qp.inspect(cross).misfits["cause"].to_dict()
    assert causes == {
        "c1m3": "alleles switched",
        "c1m7": "not linked to its neighbours",
        "c2m5": "about 20% wrong calls",
    }


def test_segregation_is_pearsons_test_also_for_a_dominant_marker():
    cross = sound()
    cross.calls[:, 0] = [1] * 90 + [2] * 80 + [3] * 30
    cross.calls[:, 1] = [1] * 60 + [5] * 140
    overview = qp.inspect(cross)
    expected = [stats.chisquare([90, 80, 30], [50, 100, 50]).pvalue, stats.chisquare([60, 140], [50, 150]).pvalue]
    np.testing.assert_allclose(overview.markers["segregation_p"][:2], expected)
    assert list(overview.distorted.index) == ["c1m1"]


def test_names_stay_text_in_the_notebook_view():
    cross = sound().with_phenotypes({"<script>": "<b>"})
    page = cross._repr_html_()
    assert "&lt;script&gt;" in page
    assert "<script>" not in page
    assert "200 individuals, 26 markers" in page


def test_the_command(tmp_path):
    qp.write_cross(sound("dh"), tmp_path / "a.csv")
    refused = CliRunner().invoke(app, ["inspect", str(tmp_path / "a.csv")])
    assert (refused.exit_code, "Pass --cross-type 'dh'" in refused.output) == (1, True)
    shown = CliRunner().invoke(app, ["inspect", str(tmp_path / "a.csv"), "--cross-type", "dh"]).output
    for finding in (
        "doubled haploid",
        "A as AA, B as BB",
        "Missing calls",
        "distorted segregation: none",
        "neighbours: none",
    ):
        assert finding in shown


def test_the_plots_show_the_data():
    cross, (left, right) = sound(), plt.subplots(1, 2)[1]
    assert qp.plot_map(cross, ax=left) is left
    assert sum(len(lines.get_segments()) for lines in left.collections) == 26 + 3
    np.testing.assert_array_equal(
        qp.plot_missing(cross, chromosomes=2, ax=right).images[0].get_array(), cross.calls[:, 10:20] == 0
    )
