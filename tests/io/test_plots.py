"""Reading the long table of a trial."""

import numpy as np
import pandas as pd
import pytest

import qtlppl as qp

PLOTS = pd.DataFrame({"yield": [1.5, np.nan, 2.25], "line": ["007", "1.10", "7"], "environment": ["NA", "2021", "NA"]})


@pytest.mark.parametrize("seed", range(12))
def test_labels_stay_as_written_in_any_dialect(seed, tmp_path):
    rng = np.random.default_rng(seed)
    separator, plots = rng.choice([",", ";", "\t"]), PLOTS[rng.permutation(PLOTS.columns)]
    style = {"decimal": "," if separator == ";" else ".", "na_rep": rng.choice(["", "NA", "-"])}
    style |= {"encoding": rng.choice(["utf-8", "utf-8-sig", "utf-16"]), "lineterminator": rng.choice(["\n", "\r\n"])}
    plots.rename(columns={"line": rng.choice(["line", "Line"])}).to_csv(
        tmp_path / "plots.txt", sep=separator, index=False, **style
    )
    pd.testing.assert_frame_equal(qp.read_plots(tmp_path / "plots.txt"), plots)


def test_a_workbook_gives_its_one_sheet_of_plots(tmp_path):
    def read(**sheets):
        with pd.ExcelWriter(tmp_path / "trial.xlsx") as book:
            for name, table in sheets.items():
                table.to_excel(book, sheet_name=name, index=False)
        return qp.read_plots(tmp_path / "trial.xlsx")

    pd.testing.assert_frame_equal(read(lines=PLOTS[["line", "yield"]], plots=PLOTS), PLOTS)
    with pytest.raises(qp.InputError, match="Put them in one sheet"):
        read(first=PLOTS, second=PLOTS)


@pytest.mark.parametrize(
    ("text", "cause"), [("gen,environment,y\na,b,1\n", "line="), ("line,environment,line\na,b,c\n", "two columns")]
)
def test_a_doubtful_column_is_named(text, cause, tmp_path):
    (tmp_path / "plots.csv").write_text(text)
    with pytest.raises(qp.InputError, match=cause):
        qp.read_plots(tmp_path / "plots.csv")


def test_a_code_for_missing_is_questioned(tmp_path):
    (tmp_path / "plots.csv").write_text("line,environment,y\na,x,74\nb,x,75\nc,x,-99\n")
    with pytest.warns(qp.QtlpplWarning, match="-99 lies far outside"):
        qp.read_plots(tmp_path / "plots.csv")
    assert qp.read_plots(tmp_path / "plots.csv", na_values=-99)["y"].count() == 2
