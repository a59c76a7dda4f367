"""R/qtl2's files for a population with typed founders."""

import json

import numpy as np
import pandas as pd

_WORDS = np.array(["-", "A", "H", "B"])


def write_qtl2(cross, folder, **changes):
    """Returns the control file. A change to None takes its key out."""
    ids, markers, data = cross.phenotypes.index.rename("id"), cross.markers.rename_axis("marker"), cross.ancestry.data
    counted = f"{cross.cross_type}{len(cross.founders)}" if cross.cross_type.startswith("gen") else cross.cross_type
    control = {"crosstype": counted, "alleles": list(cross.founders), "genotypes": {"A": 1, "H": 2, "B": 3}}
    control |= {name: f"{name}.csv" for name in ("geno", "founder_geno", "gmap", "pheno")}
    _write_calls(cross.calls, ids, markers.index, folder / "geno.csv")
    _write_calls(data["founder_call"].to_numpy(), cross.founders, markers.index, folder / "founder_geno.csv")
    markers[["chromosome", "position"]].set_axis(["chr", "pos"], axis=1).to_csv(folder / "gmap.csv")
    cross.phenotypes.set_axis(ids).select_dtypes("number").to_csv(folder / "pheno.csv")
    if "X" in cross.chromosomes:
        control["x_chr"] = "X"
    if "sex" in cross.phenotypes:
        cross.phenotypes.set_axis(ids)[["sex"]].to_csv(folder / "covar.csv")
        control |= {"covar": "covar.csv", "sex": {"covar": "sex", "female": "female", "male": "male"}}
    if data.sizes["step"]:
        pd.DataFrame(data["breeding"].to_numpy(), ids).add_prefix("step").to_csv(folder / "breeding.csv")
        control["cross_info"] = {"file": "breeding.csv"}
    if cross.cross_type == "ail":
        del control["founder_geno"]
    control = {key: value for key, value in (control | changes).items() if value is not None}
    (folder / "cross.json").write_text(json.dumps(control))
    return folder / "cross.json"


def _write_calls(calls, ids, markers, path):
    with path.open("w") as file:
        print("id", *markers, sep=",", file=file)
        for name, row in zip(ids, calls, strict=True):
            print(name, ",".join(_WORDS[row].tolist()), sep=",", file=file)
