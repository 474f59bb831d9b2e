from contextlib import suppress

import pytest
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st

import smartkit as sk

VERSION_1 = """\
format: smartkit-design
version: 1
responder: yes
tree:
- treatment: None
  probability: 0.25
- treatment: Thérapie
  probability: 0.75
  then:
  - category: yes
  - category: no
    then: [{treatment: 010}, {treatment: 20}]
"""


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_a_version_1_file_opens_with_its_labels_as_written(tmp_path, encoding):
    (tmp_path / "d.yaml").write_bytes(VERSION_1.replace("\n", "\r\n").encode(encoding))
    design = sk.Design.load(tmp_path / "d.yaml")
    assert list(design.regimes.index) == ["(None)", "(Thérapie, 10)", "(Thérapie, 20)"]
    assert list(design.sequences["probability"]) == [0.25, 0.375, 0.375, 0.75]
    assert "if no response" in design.regimes["rule"].iloc[1]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (VERSION_1.replace("version: 1", "version: 2"), "upgrade smartkit"),
        (VERSION_1.replace("probability: 0.25", "probabilty: 0.25"), "Did you mean 'probability'"),
        (VERSION_1 + "version: 1\n", "repeated"),
        ("tree: []", "not a design file"),
        ("a: &a [1]\nb: *a", "aliases"),
        ("[" * 5000, "nests deeper"),
        ("#" * 2**21, "over the limit"),
    ],
    ids=lambda value: value[-20:],
)
def test_bad_files_name_their_fault(tmp_path, text, message):
    (tmp_path / "d.yaml").write_text(text, encoding="utf-8")
    with pytest.raises(sk.DesignError, match=message):
        sk.Design.load(tmp_path / "d.yaml")


def test_yaml_runs_no_code(tmp_path):
    (tmp_path / "d.yaml").write_text(f"!!python/object/apply:os.mkdir ['{tmp_path / 'ran'}']")
    with pytest.raises(sk.DesignError):
        sk.Design.load(tmp_path / "d.yaml")
    assert not (tmp_path / "ran").exists()


LEAVES = st.none() | st.booleans() | st.integers() | st.floats() | st.sampled_from(["A", "b", ""])
KEYS = st.sampled_from(["treatment", "category", "probability", "then", "A1", "MEAN", "SD", "O2"])
NESTED = st.recursive(LEAVES, lambda x: st.lists(x, max_size=3) | st.dictionaries(KEYS, x))
BRANCHES = st.recursive(
    NESTED,
    lambda below: st.lists(
        st.fixed_dictionaries(
            {"treatment": LEAVES}, optional={"probability": LEAVES, "then": below}
        )
        | st.fixed_dictionaries({"category": LEAVES, "then": below}),
        max_size=3,
    ),
)


@settings(max_examples=200)
@given(BRANCHES, NESTED)
def test_malformed_content_gives_a_result_or_our_error(tmp_path, body, extra):
    for kind, load, content in [
        ("design", sk.Design.load, {"tree": body, "responder": extra}),
        ("scenario", sk.Scenario.load, {"sequences": body, "family": extra}),
    ]:
        stamped = {"format": f"smartkit-{kind}", "version": 1, **content}
        (tmp_path / "f.yaml").write_text(yaml.safe_dump(stamped))
        with suppress(sk.DesignError, sk.DataError):
            loaded = load(tmp_path / "f.yaml")
            assert len(getattr(loaded, "design", loaded).regimes) >= 2


@settings(max_examples=300)
@given(st.integers(0, len(VERSION_1)), st.integers(0, 12), st.binary(max_size=4))
def test_damaged_files_give_a_result_or_our_error(tmp_path, start, length, junk):
    whole = VERSION_1.encode()
    (tmp_path / "d.yaml").write_bytes(whole[:start] + junk + whole[start + length :])
    with suppress(sk.DesignError, sk.DataError):
        assert len(sk.Design.load(tmp_path / "d.yaml").regimes) >= 2
