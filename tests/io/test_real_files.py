import functools
import http.server
import threading

import numpy as np
import pandas as pd
import pytest

import qtlppl as qp
from tests.io.samples import assert_same

LISTERIA = [
    "rot.csv",
    "gen.csv phe.csv",
    "gen_rot.csv phe_rot.csv",
    "raw.txt map.txt",
    "raw.txt maps.txt",
    "qc_cro.txt qc_map.txt",
]


@pytest.mark.parametrize("files", LISTERIA)
def test_listeria_is_the_same_in_every_format(shared, files):
    expected = qp.read_cross(shared / "data/crosses/listeria.csv")
    found = qp.read_cross(*(shared / f"data/formats/listeria_{name}" for name in files.split()))
    assert found.cross_type == "f2"
    pd.testing.assert_frame_equal(found.genotypes, expected.genotypes)
    pd.testing.assert_frame_equal(found.phenotypes, expected.phenotypes)
    assert found.markers["chromosome"].equals(expected.markers["chromosome"])
    np.testing.assert_allclose(
        *(c.markers.groupby("chromosome")["position"].diff() for c in (found, expected)), atol=0.01, rtol=0
    )


def test_the_r_object_equals_the_csv(shared):
    assert_same(qp.read_cross(shared / "data/formats/Bnapus.RData"), qp.read_cross(shared / "data/crosses/Bnapus.csv"))


def test_a_damaged_r_object_raises_our_own_error(shared, tmp_path):
    from qtlppl.io.source import open_source

    data = open_source(shared / "data/formats/Bnapus.RData").data
    for at in np.linspace(8, len(data) - 50, 12, dtype=int):
        (tmp_path / "a").write_bytes(data[:at])
        with pytest.raises(qp.InputError, match="damaged"):
            qp.read_cross(tmp_path / "a")


@pytest.mark.parametrize(
    ("files", "cross_type", "needs_it", "shape"),
    [
        ("crosses/hyper.csv", "bc", False, (250, 174)),
        ("crosses/Werg.csv", "f2", False, (661, 94)),
        ("crosses/vern.csv", "bc", False, (104, 10)),
        ("growth/grav2.zip", "riself", False, (162, 234)),
        ("growth/gough.zip", "f2", False, (1212, 11833)),
        ("lines/steptoe_morex_geno.csv", "dh", True, (150, 223)),
        ("growth/populus.BC.geno.csv growth/populus.BC.marker.csv growth/populus.BC.pheno.csv", "bc", True, (90, 275)),
    ],
)
def test_every_cross_loads_with_its_path_or_the_argument_that_its_error_names(
    shared, files, cross_type, needs_it, shape
):
    paths = [shared / "data" / name for name in files.split()]
    if needs_it:
        with pytest.raises(qp.InputError, match="Pass cross_type="):
            qp.read_cross(*paths)
    cross = qp.read_cross(*paths, cross_type=cross_type if needs_it else None)
    assert (cross.cross_type, cross.calls.shape) == (cross_type, shape)
    assert 0.4 < (cross.calls > 0).mean() < 1
    assert cross.mappable().chromosomes == cross.chromosomes


@pytest.fixture
def server(shared, tmp_path, monkeypatch):
    """Serves each data set from loopback at its published path. Yields the requests, and the folder served."""
    origins = pd.read_csv(shared / "data/SOURCES.tsv", sep="\t").dropna()
    for row in origins.itertuples():
        path = tmp_path / "site" / row.repository / row.commit / row.path_in_repository
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes((shared / "data" / row.file).read_bytes())
    requests = []

    class Handler(http.server.SimpleHTTPRequestHandler):
        def log_message(self, *_):
            requests.append(self.path)

    with http.server.HTTPServer(("127.0.0.1", 0), functools.partial(Handler, directory=tmp_path / "site")) as httpd:
        threading.Thread(target=httpd.serve_forever, daemon=True).start()
        monkeypatch.setenv("QTLPPL_DATA_MIRROR", f"http://127.0.0.1:{httpd.server_port}")
        monkeypatch.setenv("QTLPPL_DATA", str(tmp_path / "cache"))
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        yield requests, tmp_path / "site"
        httpd.shutdown()


@pytest.mark.parametrize(
    ("name", "individuals"), [("listeria", 120), ("brassica", 104), ("grav2", 162), ("gough", 1212)]
)
def test_a_data_set_is_fetched_once_and_credited(server, tmp_path, caplog, name, individuals):
    with caplog.at_level("INFO", "qtlppl"):
        assert len(qp.datasets.load(name).phenotypes) == individuals
    assert qp.datasets.fetch(name).parent == tmp_path / "cache"
    assert len(server[0]) == 1
    assert qp.datasets.credit(name) in caplog.text


def test_a_changed_or_missing_download_is_refused(server, tmp_path):
    (server[1] / qp.datasets.DATASETS["listeria"].location).write_text("changed")
    (server[1] / qp.datasets.DATASETS["grav2"].location).unlink()
    for name, cause in {"listeria": "hash differs", "grav2": "Could not fetch grav2"}.items():
        with pytest.raises(OSError, match=cause):
            qp.datasets.load(name)
    assert not list((tmp_path / "cache").iterdir())
    with pytest.raises(qp.InputError, match="Did you mean 'listeria'"):
        qp.datasets.load("lysteria")


def test_bxd_axb_and_icimappings_wheat(shared):
    with pytest.warns(qp.QtlpplWarning, match="not listed, 'H'"):
        bxd = qp.read_cross(shared / "data/crosses/bxd.zip")
    assert (bxd.cross_type, bxd.calls.shape, bxd.alleles) == ("risib", (198, 7320), ("B", "D"))
    axb = qp.read_cross(shared / "data/formats/AXB.geno", cross_type="risib")
    assert (axb.calls.shape, len(axb.chromosomes), axb.markers.index[0]) == ((20, 499), 20, "D1Mit296")
    wheat = qp.read_cross(shared / "data/formats/WheatDH_QTLIciMapping_Format.xlsx")
    assert (wheat.cross_type, wheat.calls.shape, len(wheat.chromosomes)) == ("dh", (159, 405), 21)
    assert wheat.phenotypes["T19"].min() > 0
    assert qp.interval_mapping(wheat, "T19").lod["lod"].max() > 15
