"""`plot_genome`, and the ways to name a locus."""

import numpy as np
import pytest

import qtlppl as qp
from qtlppl.formatting import figures
from tests.models.qtl.fakes import results_with

SHARP = np.resize([29.5, 30.5, 31.5], 400)


def width_at_half(line):
    return np.ptp(line.get_xdata()[line.get_ydata() > 0.5])


def test_a_sharp_peak_looks_sharp():
    idata = results_with([SHARP])
    assert width_at_half(qp.plot_genome(idata).lines[0]) == 4
    wide = qp.plot_genome(idata, window=10)
    assert (width_at_half(wide.lines[0]), wide.get_ylabel()) == (20, "P(QTL within 10 cM)")


def test_several_fits_have_a_colour_each():
    ax = qp.plot_genome({"early": results_with([SHARP]), "late": results_with([SHARP + 70])})
    peaks = {
        line.get_color(): line.get_xdata()[line.get_ydata().argmax()] for line in ax.lines if len(line.get_xdata()) > 9
    }
    named = {handle.get_label(): round(peaks[handle.get_color()], -1) for handle in ax.get_legend().legend_handles}
    assert named == {"early": 30, "late": 100}
    assert [text.get_text() for text in qp.plot_genome([results_with([SHARP])] * 2).get_legend().texts] == [
        "fit 1",
        "fit 2",
    ]


def test_a_locus_is_named_by_its_label_or_by_a_marker(example):
    cross, _, idata = example
    marker = cross.markers.query("chromosome == '1' and position == 80").index[0]
    expected = qp.phenotype_by_genotype(idata, 1, 80)
    for name in ("1:80", marker):
        assert qp.phenotype_by_genotype(idata, name).equals(expected)
        assert qp.joint_region(idata, name).equals(qp.joint_region(idata, 1, 80))
        assert qp.plot_joint(idata, name).get_xlim()[0] > 40
    for arguments, cause in [
        (("1:80", 3), "position of its own"),
        (("1:900",), "off chromosome"),
        (("9:1",), "no chromo"),
    ]:
        with pytest.raises(qp.InputError, match=cause):
            qp.plot_joint(idata, *arguments)


def test_figures_are_written_in_full():
    written = [figures(number, 2) for number in (-112.3, -65.2, 9.96, 0.01234, 12345.6)]
    assert written == ["-112", "-65", "10", "0.012", "12346"]
