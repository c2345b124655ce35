import logging
import pickle

import pytest

import phcdsl


def test_a_models_error_has_its_place_and_hint(model, yields, tmp_path):
    path = tmp_path / "model.phc"
    path.write_text(model.text.replace("normal(mu", "normol(mu"))
    with pytest.raises(phcdsl.ModelError, match="yield ~ normol") as caught:
        phcdsl.Model(path, yields)
    for error in caught.value, pickle.loads(pickle.dumps(caught.value)):
        assert (error.file, error.line, error.column) == (str(path), 12, 11)
        assert "normol" in error.message
        assert "`normal`" in error.hint


def test_each_fault_is_kept(model, yields):
    with pytest.raises(phcdsl.DataError) as caught:
        phcdsl.Model.from_text(model.text, yields.set_axis(["county", "a", "b"], axis=1))
    assert len(caught.value.faults) == 2
    assert "`yield`" in caught.value.faults[1].message


def test_hints_name_arguments(model, means, yields, tmp_path):
    with pytest.raises(phcdsl.DataError) as caught:
        phcdsl.Model(means, yields.assign(crop=["corn", "oats"] * 45))
    assert 'where={"crop": "oats"}' in caught.value.hint
    model.sample(out=tmp_path)
    with pytest.raises(phcdsl.Error, match="force=True") as caught:
        model.sample(out=tmp_path)
    assert "--" not in caught.value.hint


@pytest.mark.parametrize(
    ("options", "kind", "words"),
    [
        ({"target_accept": 2}, phcdsl.ArgumentError, "target_accept"),
        ({"target_accept": float("nan")}, ValueError, "target_accept"),
        ({"chains": 0}, ValueError, "chains"),
        ({"chains": -1}, TypeError, "`chains`.*not negative"),
        ({"draws": "many"}, TypeError, "`draws`.*whole number"),
        ({"sampler": "gibbs"}, phcdsl.ArgumentError, "nuts"),
        ({"chain": 2}, TypeError, "did you mean 'chains'"),
    ],
)
def test_bad_sampling_options(options, kind, words, model):
    with pytest.raises(kind, match=words):
        model.sample(**options)


def test_other_bad_arguments(fit, means, yields, tmp_path):
    with pytest.raises(phcdsl.ArgumentError, match="0.9"):
        fit.premium(90)
    with pytest.raises(phcdsl.ArgumentError, match="`plan`"):
        fit.premium(price=4.62)
    with pytest.raises(phcdsl.ArgumentError, match="first and the last"):
        phcdsl.Model(means, yields, years=[1991, 1995, 2000])
    with pytest.raises(TypeError, match="not list"):
        phcdsl.Model(means, [1, 2])
    with pytest.raises(TypeError, match="`where` must be a dict"):
        phcdsl.Model(means, yields, where="crop=corn")
    with pytest.raises(phcdsl.Error, match="recommended"):
        phcdsl.Model("recomended")
    with pytest.raises(phcdsl.StorageError):
        phcdsl.open(tmp_path)


def test_a_fit_that_has_not_converged_warns_at_each_use(model):
    with pytest.warns(phcdsl.ConvergenceWarning):
        fit = model.sample(warmup=20, draws=10)
    assert not fit.converged
    with pytest.warns(phcdsl.ConvergenceWarning):
        fit.summary()
    with pytest.warns(phcdsl.PhcdslWarning, match="converged"):
        fit.premium()


def test_notes_are_logged(means, yields, caplog):
    yields.loc[3, "yield"] = None
    phcdsl.Model(means, yields)
    assert any(level == logging.INFO and "row 3" in text for _, level, text in caplog.record_tuples)
