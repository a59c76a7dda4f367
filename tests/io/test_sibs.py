"""Full sibs in every format, their phases and their map."""

from dataclasses import replace
from itertools import pairwise, product

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import qtlppl as qp
from qtlppl.messages import QtlpplWarning
from tests.io import sib_samples as samples

WRITERS = {
    "R/qtl": samples.write_rqtl,
    "JoinMap, phased": lambda cross, folder: samples.write_joinmap(cross, folder, True),
    "JoinMap": lambda cross, folder: samples.write_joinmap(cross, folder, False),
    "JoinMap's codes in a table": samples.write_joinmap_table,
    "onemap": samples.write_onemap,
    "VCF": samples.write_vcf,
}


def family(size=100, seed=1, **arguments):
    return qp.simulate_cross("4way", size, **{"chromosomes": [60, 40], "spacing": 2, "random_seed": seed} | arguments)


def contrasts(cross):
    """By (parent, individual, locus)."""
    shares = cross.founder_probabilities(0, 0.001).to_numpy()
    return np.moveaxis(shares[..., 1::2] - shares[..., ::2], -1, 0)


@settings(max_examples=18, derandomize=True, deadline=None)
@given(st.sampled_from(list(WRITERS)), st.integers(0, 999))
def test_every_format_gives_the_true_haplotypes(tmp_path_factory, name, seed):
    cross = family(seed=seed, missing_rate=0.05)
    read = qp.read_cross(
        *WRITERS[name](cross, tmp_path_factory.mktemp("sibs")), parents=("M", "F") if name == "VCF" else None
    )
    assert read.cross_type == "4way"
    for chromosome in cross.chromosomes:
        ours, real = (contrasts(own.subset(chromosomes=chromosome)) for own in (read, cross))
        signs = 1 if name in ("R/qtl", "JoinMap, phased") else np.sign((ours * real).sum(axis=(1, 2), keepdims=True))
        np.testing.assert_allclose(signs * ours, real, atol=1e-9)


@pytest.mark.parametrize(
    ("kind", "codes", "expected"),
    [
        ("<abxcd> {00}", "ac bc ad db", "AC BC AD BD"),
        ("<abxcd> {10}", "ac bc ad b-", "BC AC BD AC/AD"),
        ("<efxeg> {01}", "ee ef eg fg", "AD BD AC BC"),
        ("<hkxhk> {00}", "hh hk h- k-", "AC BC/AD AC/BC/AD BC/AD/BD"),
        ("<a0xa0> {00}", "a- 00 a- 00", "AC/BC/AD BD AC/BC/AD BD"),
        ("<abxa0> {00}", "a- ab b0 ba", "AC/AD BC BD BC"),
    ],
)
def test_joinmaps_types_of_segregation(kind, codes, expected, tmp_path):
    (tmp_path / "a.loc").write_text(f"popt = CP\nnloc = 1\nnind = 4\nm1 {kind} (h-,kk)\n{codes}\n")
    (tmp_path / "a.map").write_text("group 1\nm1 0.0\n")
    assert " ".join(qp.read_cross(tmp_path / "a.loc", tmp_path / "a.map").genotypes["m1"]) == expected


@pytest.mark.parametrize(
    ("kind", "codes", "sizes"),
    [
        ("A.3", "ac,a,bc,b", [1] * 4),
        ("B1.5", "ab,a,b,a", [1, 2, 1, 2]),
        ("C.8", "a,o,a,o", [3, 1, 3, 1]),
        ("D2.18", "a,o,o,a", [2] * 4),
    ],
)
def test_onemaps_dominant_markers_in_its_older_form(kind, codes, sizes, tmp_path):
    (tmp_path / "a.raw").write_text(f"4 2 0\n*m1 {kind}\t{codes}\n*m2 A.1 ac,ad,bc,bd\n")
    (tmp_path / "map.csv").write_text("marker,chr,cM\nm1,1,0\nm2,1,20\n")
    calls = qp.read_cross(tmp_path / "a.raw", tmp_path / "map.csv").genotypes["m1"]
    assert [len(call.split("/")) for call in calls] == sizes


@pytest.mark.parametrize(
    ("name", "old", "new", "cause"),
    [
        ("JoinMap", " lm ", " hk ", "cannot give 'hk'"),
        ("JoinMap", " lm ", " ", "has 99 calls, and nind = 100"),
        ("onemap", "D1.10", "D1.99", "no type of marker"),
        ("onemap", " ab ", " ", "has 99 values, and should have 100"),
        ("R/qtl", ",7,", ",15,", "'15', at .* is no code of a four-way cross"),
    ],
)
def test_a_damaged_file_says_where(name, old, new, cause, tmp_path):
    paths = WRITERS[name](family(), tmp_path)
    paths[0].write_text(paths[0].read_text().replace(old, new, 1))
    with pytest.raises(qp.InputError, match=cause):
        qp.read_cross(*paths)


def test_the_probabilities_are_a_sum_over_all_paths_with_a_map_for_each_sex():
    cross = family(5, chromosomes=[20], spacing=10, missing_rate=0.2)
    maps = np.array([[0, 0], [10, 2], [20, 40]])
    cross = replace(cross, ancestry=cross.ancestry.with_data(parent_position=(("marker", "role"), maps)))
    fractions = (1 - np.exp(-np.diff(maps, axis=0) / 50)) / 2
    for calls, ours in zip(cross.genotypes.to_numpy(), cross.genotype_probabilities(0, 0.06), strict=True):
        total, names = np.zeros((3, 4)), ours["genotype"].to_numpy()
        for path in product(range(4), repeat=3):
            seen = [
                1 if call is None else sum(0.94 if own == names[k] else 0.02 for own in call.split("/"))
                for call, k in zip(calls, path, strict=True)
            ]
            changes = np.array([[a != b for a, b in zip(names[i], names[j], strict=True)] for i, j in pairwise(path)])
            total[range(3), path] += np.prod(seen) * np.where(changes, fractions, 1 - fractions).prod()
        np.testing.assert_allclose(ours, total / total[0].sum(), atol=1e-12)


def test_noisy_snps_without_a_map_get_their_phases_a_map_and_their_error_rate(tmp_path):
    cross = family(chromosomes=[100] * 3, spacing=1, error_rate=0.01, missing_rate=0.05)
    read = qp.read_cross(samples.write_vcf(cross, tmp_path)[0], parents=("M", "F"))
    assert samples.right_phases(read, cross) >= 0.99
    lengths = qp.parent_phases(read).groupby("chromosome")[["mother_position", "father_position"]].max().sum()
    assert lengths.tolist() == pytest.approx([300, 300], rel=0.2)
    assert 0.005 < read.error_rate < 0.02


def test_each_sex_gets_its_own_map_and_a_misplaced_marker_is_set_aside():
    mothers, fathers = (family(400, chromosomes=[length], spacing=length / 40) for length in (120, 40))
    genotypes = [np.rint(contrasts(own)[role] + 0.5).astype(int) for role, own in enumerate((mothers, fathers))]
    calls = (1 << (genotypes[0] + 2 * genotypes[1])).astype(np.int8)
    calls[:, 20] = calls[::-1, 20]
    with pytest.warns(QtlpplWarning, match="Set aside 1 marker .*: c1m21"):
        last = qp.parent_phases(qp.estimate_map(replace(mothers, calls=calls))).iloc[-1]
    assert [last["mother_position"], last["father_position"]] == pytest.approx([120, 40], rel=0.25)


def test_a_phase_across_a_gap_is_doubtful(tmp_path):
    cross = family(chromosomes=[400], spacing=2)
    cross = cross.drop_markers(cross.markers.index[cross.markers["position"].between(20, 380)])
    with pytest.warns(QtlpplWarning, match="phase of . is doubtful"):
        read = qp.read_cross(*samples.write_vcf(cross, tmp_path), parents=("M", "F"))
    assert qp.parent_phases(read).query("mother_lod < 2")["position"].item() > 380


def test_selfed_and_foreign_offspring_are_named(tmp_path):
    cross, rng = family(chromosomes=[100] * 3, spacing=1), np.random.default_rng(2)
    offspring, alleles = samples.copies(cross), samples.haplotypes(cross)
    offspring[0], offspring[1] = 2 * alleles[0], alleles[0] + rng.integers(2, size=len(cross.markers))
    with pytest.warns(QtlpplWarning, match="offspring that"):
        read = qp.read_cross(*samples.write_vcf(cross, tmp_path, offspring=offspring), parents=("M", "F"))
    facts = {topic: names for topic, names in qp.inspect(read).facts.items() if topic.startswith("Offspring")}
    assert facts == {"Offspring that look selfed from M": "1", "Offspring that cannot be from F": "2"}


def test_the_real_files(shared):
    fake, grass = (qp.read_cross(shared / "data/fullsib" / name) for name in ("fake.4way.RData", "4way_rqtl.csv"))
    assert (fake.calls.shape, grass.calls.shape) == ((250, 157), (392, 1281))
    last = qp.parent_phases(fake).query("chromosome == 'X'").iloc[-1]
    assert last["mother_position"] > 0 == last["father_position"]


def test_markers_that_do_not_tell_the_parents_apart_leave_a_repulsion_doubtful(tmp_path):
    cross = family(150, chromosomes=[300], spacing=1)
    alleles = samples.haplotypes(cross)
    both = np.flatnonzero((alleles[0] != alleles[1]) & (alleles[2] != alleles[3]))
    is_coupled = (alleles[0] == alleles[2])[both]
    first = next(k for k in range(len(both)) if is_coupled[k] != is_coupled[k + 1] and both[k + 1] - both[k] < 4)
    two = cross.drop_markers(cross.markers.index.delete(both[first : first + 2]))
    read = qp.read_cross(*samples.write_joinmap(two, tmp_path, False), map_units="cM")
    assert qp.parent_phases(read)["mother_lod"].iloc[1] == pytest.approx(0, abs=1e-6)


def test_families_without_alleles_to_compare_are_joined_only_with_their_phases(tmp_path):
    given, inferred = (qp.read_cross(*samples.write_joinmap(family(), tmp_path, own)) for own in (True, False))
    parents = {"one": ("M", "F"), "two": ("M", "F")}
    joined = qp.join_crosses({"one": given, "two": given}, parents)
    assert joined.ancestry.regressor_names == ("M", "F", "M × F (one)", "M × F (two)")
    with pytest.raises(qp.InputError, match="cannot be matched"):
        qp.join_crosses({"one": inferred, "two": given}, parents)


def test_a_gap_that_only_the_estimated_map_shows_makes_the_phase_doubtful(tmp_path):
    cross = family(chromosomes=[40, 40])
    joined = replace(cross, markers=cross.markers.assign(chromosome="1", position=np.arange(42.0)))
    phases = qp.parent_phases(qp.read_cross(samples.write_vcf(joined, tmp_path)[0], parents=("M", "F")))
    assert phases["mother_lod"][21:].dropna().iloc[0] < 2


def test_wrong_phases_in_a_file_are_named_and_can_be_mended(tmp_path):
    paths = samples.write_joinmap(cross := family(), tmp_path, True)
    paths[0].write_text(paths[0].read_text().replace("{1-}", "{0-}"))
    with pytest.warns(QtlpplWarning, match="would fit much better in another phase"):
        read = qp.read_cross(*paths)
    np.testing.assert_allclose(*(np.abs(contrasts(own)) for own in (qp.infer_phases(read), cross)), atol=1e-9)


def test_joinmaps_own_table(tmp_path):
    cross = family()
    rows = {name: [f"<{kind}>", "", *codes] for name, kind, _, codes in samples.joinmap_loci(cross)}
    table = pd.DataFrame(rows, ["Segregation", "Phase", *("p" + cross.phenotypes.index)]).T.rename_axis("Locus")
    table.to_csv(tmp_path / "codes.csv")
    assert qp.read_cross(tmp_path / "codes.csv", cross.markers).calls.shape == cross.calls.shape
