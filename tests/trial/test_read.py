import numpy as np
import pandas as pd
import pytest
from samples import OWN_TIMES, WEEKS, estimates, frame, long_form, replicated

import smartkit as sk

CLEAN = estimates(sk.read_trial(frame()))


@pytest.mark.parametrize(
    ("treatments", "responses"),
    [
        ((0, 1), (0, 1)),
        ((1, 2), (-1, 1)),
        (("drug", "talk"), ("non-responder", "responder")),
        (("None", "Some"), ("No", "Yes")),
        ((False, True), (False, True)),
    ],
)
@pytest.mark.parametrize("rerandomized", [None, "non-responders"])
def test_codings_give_the_same_result(treatments, responses, rerandomized):
    data = frame()
    for column in ("A1", "A2"):
        data[column] = data[column].map(dict(zip((-1, 1), treatments, strict=True)))
    data["R"] = data["R"].map(dict(enumerate(responses)))
    assert np.allclose(estimates(sk.read_trial(data, rerandomized=rerandomized)), CLEAN)


@pytest.mark.parametrize("filler", [0, ".", "", "NA"])
def test_a_filler_for_those_not_randomized_again_is_no_treatment(filler):
    data = frame()
    data["A2"] = data["A2"].astype(object).where(data["R"] == 0, filler)
    assert np.allclose(estimates(sk.read_trial(data)), CLEAN)


def test_a_predrawn_treatment_is_ignored_once_the_design_is_stated():
    data = frame()
    data["A2"] = data["A2"].fillna(pd.Series(np.resize([1, -1], len(data))))
    assert sk.read_trial(data).design.n_regimes == 8
    trial = sk.read_trial(data, rerandomized="non-responders")
    assert np.allclose(estimates(trial), CLEAN)
    assert any("'A2' is ignored" in note for note in trial.notes)


@pytest.mark.parametrize(("column", "codes"), [("R", {0: 2, 1: 1}), ("nonresponse", {0: 1, 1: 0})])
def test_an_ambiguous_responder_is_asked_for(column, codes):
    data = frame().rename(columns={"R": column})
    data[column] = data[column].map(codes)
    options = {"responses": [column], "rerandomized": "non-responders"}
    with pytest.raises(sk.DataError, match="responder="):
        sk.read_trial(data, **options)
    assert np.allclose(estimates(sk.read_trial(data, responder=codes[1], **options)), CLEAN)


def test_probabilities_use_the_files_own_column_names():
    data = frame().rename(columns={"A1": "first", "A2": "second"})
    trial = sk.read_trial(
        data, treatments=["first", "second"], probabilities={"first": {1: 0.6, -1: 0.4}}
    )
    assert np.allclose(trial.design.sequences["probability"], [0.2, 0.2, 0.4, 0.3, 0.3, 0.6])


def test_a_misspelt_column_suggests_the_nearest():
    with pytest.raises(sk.DataError, match="no column 'scroe'. Did you mean 'score'"):
        sk.read_trial(frame().rename(columns={"Y": "score"}), outcome="scroe")


def test_duplicate_ids_name_their_rows():
    data = frame()
    data.loc[7, "ID"] = 3
    with pytest.raises(sk.DataError, match="'ID' has duplicate ids in rows 2, 7"):
        sk.read_trial(data)


def test_a_forbidden_path_names_its_rows():
    data = sk.examples.adhd().data
    row = data["A2"].first_valid_index()
    data.loc[row, "A2"] = "switch"
    with pytest.raises(
        sk.DataError, match=f"'switch' in row {row}, a path that the design forbids"
    ):
        sk.read_trial(data, design=sk.Design.preset("adhd"))


@pytest.mark.parametrize("with_ids", [True, False])
def test_a_replicated_file_is_recognized(with_ids):
    data = replicated(frame())
    with pytest.raises(sk.DataError, match="already replicated"):
        sk.read_trial(data if with_ids else data.drop(columns="ID"))


def test_a_continuous_response_is_refused():
    with pytest.raises(sk.DataError, match="'age' is given as a response.*continuous"):
        sk.read_trial(frame(), responses=["age"])


def test_gaps_are_counted_and_nobody_is_dropped():
    data = frame()
    data.loc[[0, 1], "R"] = np.nan
    data.loc[[1, 2, 3], "Y"] = np.nan
    with pytest.warns(sk.SmartWarning, match="'R' is missing in rows 0, 1"):
        trial = sk.read_trial(data)
    assert trial.n == len(trial.data) == 120
    assert list(trial.flow()["lost"]) == [0, 0, 2, 0, 2]
    assert trial.missingness()["missing"][["A1", "R", "Y"]].tolist() == [0, 2, 3]


def test_descriptives_agree_with_pandas():
    data = frame()
    trial = sk.read_trial(data)
    groups = data.groupby(["A1", "R", "A2"], dropna=False)["Y"].agg(["size", "mean", "var"])
    assert np.allclose(trial.by_sequence()[["n", "mean", "variance"]], groups)
    own = data[(data["A1"] == -1) & (data["A2"] != 1)]
    wanted = [len(own), own["Y"].mean(), np.average(own["Y"], weights=4 - 2 * own["R"])]
    assert np.allclose(trial.by_regime().iloc[0, :3], wanted)
    observed = trial.by_regime(weights="observed")["weighted mean"]
    assert np.allclose(observed, sk.fit_mle(trial).values().table()["estimate"])


def test_the_input_frame_is_neither_changed_nor_shared():
    data = frame()
    trial = sk.read_trial(data)
    assert data.equals(frame())
    data.loc[:, "Y"] = 0.0
    assert np.allclose(estimates(trial), CLEAN)


def read_long(rows):
    return sk.read_trial(rows, time="week")


def test_long_data_with_missed_visits_equal_wide_data():
    wide = sk.examples.autism(80, dropout=0.2).data
    long = long_form(wide).dropna(subset="Y").sample(frac=1, random_state=0)
    long.loc[long["week"] == 0, ["R", "A2"]] = None
    wide.loc[wide["Y12"].isna(), ["R", "A2"]] = None
    fits = [
        sk.fit_trajectories(trial, transition=12, covariates=["age"], correlation="ar1")
        for trial in (sk.read_trial(wide, outcome=WEEKS), read_long(long))
    ]
    assert np.allclose(fits[0].coefficients, fits[1].coefficients)


def test_a_duplicate_visit_and_a_changing_treatment_are_refused():
    long = long_form(sk.examples.autism(dropout=0).data)
    with pytest.raises(sk.DataError, match=r"duplicate visit in column 'week' \(rows 5, 244\)"):
        read_long(pd.concat([long, long.iloc[[5]]], ignore_index=True))
    long.loc[0, "A1"] = "BLI" if long.loc[0, "A1"] != "BLI" else "BLI+AAC"
    with pytest.raises(sk.DataError, match="'A1' changes between one participant's rows"):
        read_long(long)


def test_times_out_of_order_are_refused():
    data = sk.simulation.TimeVaryingScenario().simulate(100).data
    data.loc[4, "t2"] = 0.01
    with pytest.raises(sk.DataError, match="out of order: 't2' is not after 't1' in row 4"):
        sk.read_trial(data, outcome=OWN_TIMES)
