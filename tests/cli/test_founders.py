import pandas as pd

import qtlppl as qp
from tests.cli.test_map import run
from tests.io.founder_samples import write_qtl2


def test_rqtl2s_files_give_founder_effects(tmp_path):
    cross = qp.simulate_cross("riself4", 100, chromosomes=[40], spacing=2, qtl=[(1, 20, [0, 0, 3, 0])], random_seed=1)
    flags = ["--trait", "y", "--no-polygenic", "--draws", 100, "--seed", 1, "--cores", 1, "--out", tmp_path / "out"]
    assert run("map", write_qtl2(cross, tmp_path), *flags).exit_code == 0
    assert pd.read_csv(tmp_path / "out/founder_effects.csv", index_col="founder")["effect"].idxmax() == "C"
    assert "polygenic_sd" not in qp.load(tmp_path / "out/results.nc")["posterior"]


def test_families_are_joined(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for seed, parent in enumerate(("Q", "R")):
        cross = qp.simulate_cross("dh", 30, chromosomes=[60], random_seed=seed)
        calls = pd.DataFrame(cross.calls, parent + cross.phenotypes.index, cross.markers.index)
        calls.loc["P"], calls.loc[parent] = 1, 3
        calls.replace({1: "C", 3: "T"}).rename_axis("id").to_csv(f"{parent}.csv")
    cross.markers.to_csv("map.csv")
    output = run("inspect", "map.csv", "--join", "Q.csv,P,Q", "--join", "R.csv,P,R", "--cross-type", "dh").output
    assert "2 connected families of 3 parents" in output
    assert "--join takes a file and its two parents" in run("inspect", "map.csv", "--join", "Q.csv").output
