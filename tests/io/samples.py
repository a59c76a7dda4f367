"""Small crosses for the readers' tests, and each format written from them."""

import json

import numpy as np
import pandas as pd
import yaml

import qtlppl as qp


def small_cross(cross_type="f2", **arguments):
    cross = qp.simulate_cross(
        cross_type,
        24,
        **{"chromosomes": [35.25, 20], "spacing": 12, "missing_rate": 0.1, "random_seed": 1, **arguments},
    )
    phenotypes = cross.phenotypes.drop(columns="genetic_value").round(2)
    phenotypes.iloc[3, 0] = np.nan
    return qp.Cross(cross_type, cross.calls, cross.markers, phenotypes)


def assert_same(found, expected, *, atol=1e-9):
    assert found.cross_type == expected.cross_type
    np.testing.assert_array_equal(found.calls, expected.calls)
    pd.testing.assert_frame_equal(found.markers, expected.markers, atol=atol, check_index_type=False)
    pd.testing.assert_frame_equal(
        found.phenotypes, expected.phenotypes, check_dtype=False, check_index_type=False, check_column_type=False
    )


def assert_has_its_estimated_map(found, expected):
    np.testing.assert_array_equal(found.calls, expected.calls)
    np.testing.assert_allclose(found.markers["position"], qp.estimate_map(expected).markers["position"], atol=0.05)


def letters(cross, codes="-AHBDC"):
    return np.array(list(codes))[cross.calls].tolist()


def values(cross, missing="-"):
    return [[missing if pd.isna(value) else str(value) for value in row] for row in cross.phenotypes.to_numpy()]


def rqtl_rows(cross, codes="-AHBDC"):
    blanks = [""] * cross.phenotypes.shape[1]
    return [
        [*cross.phenotypes, *cross.markers.index],
        [*blanks, *cross.markers["chromosome"]],
        [*blanks, *map(str, cross.markers["position"])],
        *([*numbers, *calls] for numbers, calls in zip(values(cross), letters(cross, codes), strict=True)),
    ]


def joined(rows, delimiter=","):
    return "".join(delimiter.join(map(str, row)) + "\n" for row in rows)


def turned(rows):
    return [list(column) for column in zip(*rows, strict=True)]


def plain_tables(cross, codes="-AHBDC"):
    ids = list(cross.phenotypes.index)
    genotypes = [["id", *cross.markers.index], *([i, *row] for i, row in zip(ids, letters(cross, codes), strict=True))]
    phenotypes = [["id", *cross.phenotypes], *([i, *row] for i, row in zip(ids, values(cross), strict=True))]
    return genotypes, [["marker", "chr", "pos"], *cross.markers.reset_index().to_numpy().tolist()], phenotypes


def as_files(cross):
    """By format, the text of each of its files. The first is the one to read, or all if they are not R/qtl2's."""
    genotypes, markers, phenotypes = plain_tables(cross)
    split = [genotypes[0], ["", *cross.markers["chromosome"]], ["", *cross.markers["position"]], *genotypes[1:]]
    control = {
        "crosstype": "f2",
        "geno": "geno.csv",
        "gmap": "gmap.csv",
        "pheno": "pheno.csv",
        "genotypes": {"N": 1, "H": 2, "Y": 3},
    }
    qtl2 = {
        "geno.csv": joined(plain_tables(cross, "-NHY")[0]),
        "gmap.csv": joined(markers),
        "pheno.csv": joined(phenotypes),
    }
    return {
        "csv": {"a": joined(rqtl_rows(cross))},
        "csvr": {"a": joined(turned(rqtl_rows(cross)))},
        "csvs": {"a": joined(phenotypes), "b": joined(split)},
        "csvsr": {"a": joined(turned(split)), "b": joined(turned(phenotypes))},
        "three tables": {"a": joined(markers, "\t"), "b": joined(turned(genotypes)), "c": joined(phenotypes, ";")},
        "qtl2 yaml": {"control": yaml.safe_dump(control).replace("'", ""), **qtl2},
        "qtl2 json": {"control": json.dumps(control), **qtl2},
        "mapmaker": _mapmaker(cross),
        "cartographer": _cartographer(cross),
        "mcd": {"a": _mcd(cross, by_individual=False)},
        "mcd by individual": {"a": _mcd(cross, by_individual=True)},
    }


def write(files, folder):
    """Returns the paths to read."""
    for name, content in files.items():
        (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return [folder / "control"] if "control" in files else [folder / name for name in files]


def _mapmaker(cross):
    lines = [
        "# a comment",
        "data type f2 intercross",
        f"{len(cross.calls)} {len(cross.markers)} 1 symbols 1=A 2=H 3=B 0=-",
    ]
    for name, calls in zip(cross.markers.index, turned(letters(cross, "0123")), strict=True):
        lines += [f"*{name} {''.join(calls[:10])}", f"    {' '.join(calls[10:])}"]
    lines.append("*y " + " ".join(row[0] for row in values(cross)))
    places = cross.markers.reset_index()[["chromosome", "marker", "position"]].to_numpy()
    return {"a": "\n".join(lines) + "\n", "b": joined(places, " ")}


_CARTOGRAPHER = ["-1", "0", "1", "2"]


def _cartographer(cross):
    rows = [
        f"{k} 1\n {' '.join(calls)}\n {y}"
        for k, (calls, (y,)) in enumerate(zip(letters(cross, _CARTOGRAPHER), values(cross, "."), strict=True), 1)
    ]
    head = (
        f"# 1 -filetype Rcross.out\n-n {len(rows)} is the sample size\n-p {len(cross.markers) + 1}\n-cross SF2\n"
        "-traits 1\n"
    )
    cro = head + "-Names of the traits...\n 1 y\n-otraits 0\n-s\n" + "\n".join(rows) + "\n-e\n-q\n"
    gaps = [np.diff([0, *part, part.iloc[-1]]) for _, part in cross.markers.groupby("chromosome")["position"]]
    lines = ["# 1 -filetype Rmap.out", "-s", "-f 1", "-u c", f"-c {len(gaps)}"]
    lines += [f"-l {k} | " + " ".join(str(gap[k]) for gap in gaps if k < len(gap)) for k in range(max(map(len, gaps)))]
    lines += ["-Number | " + " ".join(str(len(gap) - 1) for gap in gaps), "-b MarkerNames"]
    lines += [f"{name[1]} {name[3]} {name}" for name in cross.markers.index]
    return {"a": "\n".join([*lines, "-e MarkerNames\n"]), "b": cro}


def _mcd(cross, by_individual):
    lines = [
        "#FileID 1",
        "#bychromosome",
        "/* a comment\n-start */",
        f"-type {'interval' if by_individual else 'position'} // default",
        "-function 1",
        "-Units M",
        "-start",
    ]
    for name, part in cross.markers.groupby("chromosome")["position"]:
        numbers = (part.diff().shift(-1).fillna(0) if by_individual else part) / 100
        lines += [f"-Chromosome {name}", *(f"{marker} {number}" for marker, number in numbers.items())]
    lines += [
        "-stop",
        "#bycross",
        f"-SampleSize {len(cross.calls)}",
        "-Cross SF2",
        "-traits 1",
        "-missingtrait ?",
        "-TranslationTable",
    ]
    lines += ["AA 2 P", "Aa 1 F", "aa 0 M", "A- 12 x", "a- 10 y", "-- -1 0"]
    calls, trait = letters(cross, "0MFP"), [row[0] for row in values(cross, "?")]
    if by_individual:
        lines += [
            "-start individuals markers",
            *(f"{k} {' '.join(row)}" for k, row in enumerate(calls, 1)),
            "-stop individuals markers",
        ]
        lines += [
            "-start individuals traits 1 y named",
            *(f"{k} {y}" for k, y in enumerate(trait, 1)),
            "-stop individuals traits",
        ]
    else:
        lines += [
            "-start markers",
            *(f"{m} {' '.join(c)}" for m, c in zip(cross.markers.index, turned(calls), strict=True)),
            "-stop markers",
        ]
        lines += ["-start traits", "y " + " ".join(trait), "-stop traits"]
    return "\n".join([*lines, "-quit\n"])
