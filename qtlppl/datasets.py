"""Published crosses, fetched once from fixed commits and checked by hash."""

import os
from pathlib import Path
from typing import Any, NamedTuple

import pooch

from qtlppl.genetics.cross import Cross
from qtlppl.io.read import read_cross
from qtlppl.messages import logger, unknown

CACHE_VARIABLE, MIRROR_VARIABLE = "QTLPPL_DATA", "QTLPPL_DATA_MIRROR"
_HOST = "https://raw.githubusercontent.com"


class Dataset(NamedTuple):
    location: str  # repository, commit and path
    sha256: str
    credit: str
    cross_type: str


DATASETS = {
    "listeria": Dataset(
        "kbroman/qtl/a28f38654d5747eae4c2e95e8ee4ed97869bfe9f/inst/sampledata/listeria.csv",
        "024931da3fc64d101f4cf3ac386e576661618bd74cd7b7341edc1af87cb5e749",
        "120 F2 mice, hours of survival after infection. Boyartchuk et al. (2001); from R/qtl (GPL-3).",
        "f2",
    ),
    "brassica": Dataset(
        "cran/qtlbim/afb635d3a3bbce7808969797afa20aada82f7908/data/Bnapus.RData",
        "cbc42bd4e30798cc3a479d6311c4ed0951da3bb714c446bdf5a05a672ce2c357",
        "104 doubled haploid lines of Brassica napus, days to flowering. Osborn; Ferreira et al. (1995); "
        "from qtlbim (GPL-2 or later).",
        "dh",
    ),
    "grav2": Dataset(
        "rqtl/qtl2/b28ad12c268fe107c1e537d0d29abf41fecd316d/inst/extdata/grav2.zip",
        "de1079f864c1654c97e7ff916a00ad97e09615f34984a1a3ad548e0de5400ae3",
        "162 Arabidopsis inbred lines, root angle at 241 times. Moore et al. (2013); from R/qtl2 (GPL-3).",
        "riself",
    ),
    "gough": Dataset(
        "rqtl/qtl2data/502f9627ecc72876d93de3b66439527ec3914536/Gough/gough.zip",
        "b3c8bfe58a9b9e4609a170f77692d37b00297dc314c5f209b0dc9cc92774dfcf",
        "1,212 F2 mice, 16 weekly weights. Gray et al. (2015); from qtl2data (no licence stated).",
        "f2",
    ),
}


def load(name: str, **read_cross_arguments: Any) -> Cross:
    """Load a published data set, and show whom to credit.

    The file is downloaded once, into the folder that QTLPPL_DATA names or else into the user's cache.
    QTLPPL_DATA_MIRROR names another server with the same paths.

    Parameters
    ----------
    name
        "listeria", "brassica", "grav2" or "gough".
    **read_cross_arguments
        For `read_cross`.

    Returns
    -------
    Cross
        The data set.

    Examples
    --------
    >>> import qtlppl as qp
    >>> cross = qp.datasets.load("listeria")  # doctest: +SKIP
    """
    logger.info("%s: %s", name, credit(name))
    return read_cross(fetch(name), **{"cross_type": DATASETS[name].cross_type, **read_cross_arguments})


def credit(name: str) -> str:
    """Whose data these are, and where they come from.

    Parameters
    ----------
    name
        Of a data set, as in `load`.

    Returns
    -------
    str
        The credit.

    Examples
    --------
    >>> import qtlppl as qp
    >>> "Boyartchuk" in qp.datasets.credit("listeria")
    True
    """
    if name not in DATASETS:
        raise unknown("data set", name, DATASETS)
    return DATASETS[name].credit


def fetch(name: str) -> Path:
    """The path of a data set's file, which is downloaded unless the cache holds it intact.

    Parameters
    ----------
    name
        Of a data set, as in `load`.

    Returns
    -------
    Path
        Of the file in the cache.

    Examples
    --------
    >>> import qtlppl as qp
    >>> qp.read_cross(qp.datasets.fetch("grav2"))  # doctest: +SKIP
    """
    credit(name)
    dataset, folder = (DATASETS[name], Path(os.environ.get(CACHE_VARIABLE) or pooch.os_cache("qtlppl")).expanduser())
    url = f"{(os.environ.get(MIRROR_VARIABLE) or _HOST).rstrip('/')}/{dataset.location}"
    file_name = dataset.location.rpartition("/")[2]
    try:
        return Path(pooch.retrieve(url, f"sha256:{dataset.sha256}", file_name, folder))
    except ValueError as error:
        raise OSError(
            f"What {url} sent is not the published {name} data, and was discarded: its hash differs."
        ) from error
    except OSError as error:
        raise OSError(
            f"Could not fetch {name} from {url}. Without a network, put that file at {folder / file_name}."
        ) from error
