"""What `mixture` takes, and what it refuses."""

import numpy as np
import pandas as pd
import pymc as pm
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import qtlppl as qp
from qtlppl.models.mixtures.components.categories import Categorical
from qtlppl.models.mixtures.finite.reading import read_sequences


@pytest.mark.parametrize(
    ("arguments", "keywords", "message"),
    [
        (([1, 12, 3], "binomial", 10), {}, "more than its trials at position 1"),
        (([1, -2], "poisson"), {}, "negative at position 1"),
        (({"a": [1], "b": [2, 2.5]}, "poisson"), {}, "not a whole number at position 1 of sequence b"),
        (([1, 2], "binomial"), {}, "needs trials"),
        (([1, 2], "binomial", [3, 3, 3]), {}, "trials has 3 values"),
        (([1, 2], "binomial", [3, None]), {}, "trials is missing at position 1"),
        (([1, 2], "poisson", 3), {}, "has no trials"),
        (([1, "x"], "normal"), {}, "not a number at position 1"),
        (([1, np.inf], "normal"), {}, "infinite"),
        (([[1, np.nan], [1, 2]], "multinomial"), {}, "some counts missing"),
        (([[1, 1], [1, 2]], "multinomial", 2), {}, "do not add up"),
        (([1, 2], "multinomial"), {}, "two or more"),
        ((np.ones((5, 2)), "normal"), {}, "2 columns"),
        (("counts.csv", "poisson"), {}, "not a file's name"),
        ((["x", "x"], "categorical"), {}, "1 distinct label"),
        (("ABC", "categorical"), {"categories": "AB"}, "has 'C'"),
        (([1], "poison"), {}, "Did you mean 'poisson'"),
        (([1], "poisson"), {"dependence": "Markoff"}, "Did you mean 'markov'"),
        (([1], "poisson"), {"max_components": 0}, "from 1 to 127"),
        (([1], "poisson"), {"dependence": "independent", "sticky": 5}, "sticky is for"),
        (([1], "poisson"), {"priors": {"weights": [1, 1]}}, "one number"),
        (([1], "poisson"), {"priors": {"theta": pm.Normal.dist(1, 1)}}, "impossible values"),
        (([1], "binomial", 2), {"priors": {"theta": pm.Gamma.dist(1, 1)}}, "between 0 and 1"),
        (([1], "normal"), {"priors": {"theta": pm.Normal.dist()}}, "NormalInverseGamma"),
        (("ACGT", "categorical"), {"priors": {"theta": pm.Dirichlet.dist([1, 1])}}, "shares of A, C, G, T"),
        (([1], "poisson"), {"n_components": 2, "priors": {"n_components": pm.Poisson.dist(1)}}, "no prior"),
    ],
)
def test_bad_input_is_named(arguments, keywords, message):
    with pytest.raises(qp.InputError, match=message):
        qp.mixture(*arguments, **keywords)


def test_sorted_and_constant_data_get_a_warning(recwarn):
    rising = np.sort(np.random.default_rng(1).normal(size=30))
    qp.mixture(rising, "normal", dependence="independent")
    assert not [warning for warning in recwarn if warning.category is qp.QtlpplWarning]
    with pytest.warns(qp.QtlpplWarning, match="sorted"):
        qp.mixture(rising[::-1], "normal")
    with pytest.warns(qp.QtlpplWarning, match="equal"):
        model = qp.mixture([7.1] * 40, "normal")
    idata = qp.sample(model, 200, chains=1, random_seed=1, progressbar=False)
    assert qp.components(idata).loc[(0, "mean"), "mean"] == pytest.approx(7.1, abs=0.01)
    assert idata.posterior["n_occupied"].mean() < 1.1


@settings(derandomize=True, max_examples=40, deadline=None)
@given(
    st.lists(st.text("ACGTacgtN-", min_size=1, max_size=30), min_size=1, max_size=3), st.sampled_from(["\n", "\r\n"])
)
def test_fasta_gives_back_its_bases(texts, newline):
    fasta = "".join(f">name {k}{newline}{text[:7]}{newline}{text[7:]} {newline}" for k, text in enumerate(texts))
    data = read_sequences(fasta, Categorical, None, None)
    read = np.full(len(data.positions), "N")
    read[data.seen] = np.array(data.categories)[data.values.astype(int)]
    assert "".join(read) == "".join(texts).upper().replace("-", "N")
    assert data.lengths.to_dict() == {f"name {k}": len(text) for k, text in enumerate(texts)}


def test_lists_of_strings_are_labels_unless_they_are_dna():
    assert read_sequences(["AA", "AG", None, "GG"], Categorical, None, None).categories == ("AA", "AG", "GG")
    assert read_sequences(["ACGTT", "gg"], Categorical, None, None).lengths.tolist() == [5, 2]
    assert read_sequences([10, 2, np.nan], Categorical, None, None).categories == ("2", "10")


def test_trials_follow_the_index_or_the_names():
    y = pd.Series([1, 8], ["a", "b"])
    assert qp.mixture(y, "binomial", pd.Series([9, 2], ["b", "a"]))["trials"].get_value().tolist() == [2, 9]
    assert qp.mixture({"a": [1], "b": [8]}, "binomial", {"b": [9], "a": [2]})["trials"].get_value().tolist() == [2, 9]


def test_series_of_any_name_keep_their_values_and_places():
    one, other = pd.Series(list("xxy"), [10, 20, 30], name="a"), pd.Series(list("yz"), [10, 50], name="b")
    data = read_sequences({"one": one, "other": other}, Categorical, None, None)
    assert data.values.tolist() == [0, 0, 1, 1, 2]
    assert data.table_index()[-1] == ("other", 50)
