import json

import numpy as np
import pandas as pd
import pytest

import smartkit as sk
from smartkit import examples
from smartkit.simulation import run_study, simulate_trials


def test_summaries_against_closed_forms():
    def replicate(rng):
        x = rng.normal(1, 2)
        return {"x": pd.DataFrame({"estimate": [x], "lower": x - 3.92, "upper": x + 3.92})}

    row = run_study(replicate, 2000, jobs=1).accuracy("x", 1).iloc[0]
    for measure, truth, sd in [("bias", 0, 2), ("mse", 4, 32**0.5), ("coverage", 0.95, 0.218)]:
        assert row[f"{measure}_se"] == pytest.approx(sd / 2000**0.5, rel=0.15)
        assert row[measure] == pytest.approx(truth, abs=3.5 * sd / 2000**0.5)
    assert row["width"] == pytest.approx(7.84)


def test_failed_replicates_are_counted_and_shown():
    def replicate(rng):
        if (u := rng.random()) < 0.2:
            raise sk.DataError(f"It went wrong (row {rng.integers(9)}). Mend it.")
        return {"u": u if u < 0.9 else np.nan}

    with pytest.warns(sk.SmartWarning, match="failed: It went wrong."):
        study = run_study(replicate, 1000, jobs=1)
    assert np.allclose(study.failures.sort_values(), [100, 200], atol=40)
    assert study.fitted == len(study["u"]) == 1000 - study.failures.sum()


def test_a_bug_is_not_counted_as_a_failed_fit():
    with pytest.raises(ZeroDivisionError):
        run_study(lambda rng: {"x": 1 / 0}, 10)


def values(**engine):
    return simulate_trials(examples.zhong(), 200, 2200, **engine)["values"]


def test_a_seed_gives_the_same_result_with_any_workers():
    from distributed import Client

    alone = values(seed=3, jobs=1)
    assert np.array_equal(alone, values(seed=3, jobs=2))
    with Client(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
    ) as client:
        assert np.array_equal(alone, values(seed=3, client=client))
        assert client.run_on_scheduler(lambda dask_scheduler: dask_scheduler.n_tasks) > 0
    assert not np.array_equal(alone, values(seed=4, jobs=1))


def test_an_interrupted_study_resumes(tmp_path):
    calls = []

    def study(stop=None, **engine):
        def replicate(rng):
            if len(calls) == stop:
                raise KeyboardInterrupt
            calls.append(1)
            return {"x": rng.random()}

        calls.clear()
        return run_study(replicate, 100, jobs=1, **engine)["x"]

    whole = study()
    with pytest.raises(KeyboardInterrupt):
        study(65, checkpoint=tmp_path)
    assert np.array_equal(study(checkpoint=tmp_path), whole)
    assert len(calls) == 40 + 10  # the first chunk is rerun, to check whose the others are
    with pytest.raises(sk.DataError, match="different study"):
        run_study(lambda rng: {"x": rng.normal()}, 100, checkpoint=tmp_path)


def test_a_version_1_checkpoint_opens(tmp_path):
    manifest = {"format": "smartkit-checkpoint", "version": 1, "seed": 0, "study": ""}
    (tmp_path / "study.json").write_text(json.dumps(manifest))
    about = json.dumps({"labels": {"x": []}, "failures": {"Lost.": 1}})
    np.savez(tmp_path / "chunk-1-of-size-10.npz", about=about, result0=np.full(9, 7.0))
    study = run_study(lambda rng: {"x": 1}, 20, checkpoint=tmp_path)
    assert list(study["x"]) == [1] * 10 + [7] * 9 and study.fitted == 19


def test_batches_of_summaries_behave_like_whole_trials():
    scenario = examples.zhong("DS2", "VP2", 0.05, "UBR")

    def replicate(rng):
        values = sk.fit_mle(scenario.simulate(150, dropout=0.1, seed=rng)).values()
        return {"values": values, "pvalue": values.omnibus().pvalue}

    whole = run_study(replicate, 600, jobs=1)
    batch = simulate_trials(scenario, 150, 20_000, dropout=0.1)
    a, b = (study.accuracy("values", scenario.values()) for study in (whole, batch))
    for measure in ("bias", "mse", "coverage", "width"):
        assert (abs(a[measure] - b[measure]) < 4 * a[f"{measure}_se"]).all()
    assert whole["pvalue"].mean() == pytest.approx(batch["pvalue"].mean(), abs=0.025)


@pytest.mark.parametrize(
    ("scheme", "separate", "pooled"), [("BR", 0.061, 0.047), ("UBR", 0.085, 0.044)]
)
def test_type_one_error(scheme, separate, pooled):
    def rate(**options):
        null = examples.zhong("DS1", "null", scheme=scheme)
        return simulate_trials(null, 200, 40_000, **options)["rejects"].mean()

    assert rate() == pytest.approx(separate, abs=0.006)
    assert rate(common_variance=True) == pytest.approx(pooled, abs=0.006)
    assert 0.04 < rate(small_sample=True) < 0.06
