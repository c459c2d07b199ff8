import pytest

from scate_env.evaluation.entrants import fingerprint, read_entrants, split_policies, unpack
from scate_env.evaluation.suite import read_suite


def test_commas_inside_an_option_do_not_split_the_list():
    entries = ["a:w=[1,2]", 'b:note="x,]y":k=1', "label=c"]
    assert split_policies(", ".join(entries) + ",") == entries


def test_a_label_is_the_spec_unless_one_is_given(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "lr=1.zip").touch()
    entrants = read_entrants("zero:a=1,my best=zero:a=2,lr=1.zip")
    assert [(each.label, each.spec.target) for each in entrants] == [
        ("zero:a=1", "zero"),
        ("my best", "zero"),
        ("lr=1.zip", "lr=1.zip"),
    ]


@pytest.mark.parametrize(
    ("policies", "message"),
    [("", "at least one"), ("zero,zero", "twice"), ("=zero", "label"), ([object()], "file.py:Class")],
)
def test_a_bad_list_is_refused(policies, message):
    with pytest.raises(ValueError, match=message):
        read_entrants(policies)


@pytest.mark.parametrize("target", ["pilot.py:P", "pilot:P"])
def test_the_digest_follows_all_that_a_policy_stands_on(target, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    (tmp_path / "parts").mkdir()
    files = {
        "pilot.py": "import numpy, gains",
        "gains.py": "from parts import a",
        "parts/a.py": "",
        "k.csv": "",
    }
    for name, text in (files | {"unrelated.py": ""}).items():
        (tmp_path / name).write_text(text)
    digests = []
    for name in ("unrelated.py", *files, "unrelated.py"):
        (tmp_path / name).write_text((tmp_path / name).read_text() + "\n# edited")
        digests.append(read_entrants([f"{target}:table=k.csv"])[0].digest)
    assert len(set(digests)) == 5
    assert digests[-1] == digests[-2]


def test_shipped_files_stand_in_for_the_originals(tmp_path):
    (tmp_path / "pilot.py").write_text("import gains")
    (tmp_path / "gains.py").write_text("K = 1")
    (tmp_path / "k.csv").write_text("1,2")
    (entrant,) = read_entrants({"p": f"{tmp_path}/pilot.py:P:table={tmp_path}/k.csv"}, ship=True)
    for path in tmp_path.iterdir():
        path.unlink()
    assert fingerprint(unpack(entrant, tmp_path / "elsewhere")) == entrant.digest


def test_the_papers_scenarios_take_equal_turns():
    names = [read_suite("paper").member(seed).name for seed in range(3, 15)]
    assert [names.count(name) for name in set(names)] == [3, 3, 3, 3]
