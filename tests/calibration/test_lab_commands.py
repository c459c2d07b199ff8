import json
import re
import shlex
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

import scate_env
from scate_assets import ROOT
from scate_env.cli import main
from scate_env.scenario.labs import load_lab
from scate_env.scenario.vehicles import load_vehicle

PAGE = Path(__file__).parents[2] / "docs" / "calibration.md"


@pytest.fixture
def scate(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(line, status=0):
        with pytest.raises(SystemExit) as stop:
            main(shlex.split(line))
        printed = capsys.readouterr()
        assert stop.value.code == status, printed.err
        return printed

    return run


def save(log, name):
    header = "t,x,y,yaw," + ",".join(f"valve{k}" for k in range(8))
    np.savetxt(name, np.c_[log.times, log.poses, log.valves], delimiter=",", header=header, comments="")


def test_the_lab_file_holds_what_was_fitted(scate, true_lab, fly):
    lab = true_lab(1)
    save(fly(lab, 0, duration=40, idle=[3]), "a\nname: b.csv")
    printed = scate("calibrate 'a\nname: b.csv' --vehicle freeflyer --out labs/ours.yaml --json")
    assert "fit 1 of 2" in printed.err
    found, text = json.loads(printed.out)["estimates"], Path("labs/ours.yaml").read_text("utf-8")
    written = load_lab("labs/ours.yaml")
    assert written.nominal == load_vehicle("freeflyer")
    assert written.vehicle.mass == 16
    for key, estimate in found.items():
        value = written
        for part in key.split("."):
            index = {"x": "0", "y": "1"}.get(part, part)
            value = value[int(index)] if index.isdigit() else getattr(value, part)
        assert value == pytest.approx(estimate["value"], rel=1e-4), key
    assert len(re.findall(r"-?[\d.]+ to -?[\d.]+", text)) == len(found)
    assert "cannot determine vehicle.thrusters.3.thrust." in text
    assert Image.open("labs/ours-validation.png").size[0] > 1000


def test_validate_agrees_with_predict_and_with_a_straight_line(scate, true_lab, fly):
    log = fly(true_lab(2), duration=20)
    log = log._replace(times=log.times + np.random.default_rng(0).uniform(0, 1e-3, 400) * (log.times > 0))
    save(log, "log.csv")
    result = json.loads(scate("validate log.csv --lab stanford --horizon 4 --json").out)
    errors = {"lab": [], "nominal": [], "coasting": []}
    for start in np.arange(0.3, 15.9, 2):
        near = abs(log.times - start) < 0.15
        rates, pose = np.polyfit(log.times[near] - start, log.poses[near], 1)
        real = [np.interp(start + 4, log.times, axis) for axis in log.poses.T]
        rows = np.searchsorted(log.times, start + 4)
        inputs = np.c_[pose, rates].ravel(), np.r_[log.times[:rows] - start, 4], log.valves[: rows + 1]
        errors["coasting"].append(pose + 4 * rates - real)
        errors["lab"].append(scate_env.predict("stanford", *inputs)[-1, ::2] - real)
        nominal = {"vehicle": load_lab("stanford").nominal.model_dump()}
        errors["nominal"].append(scate_env.predict(nominal, *inputs)[-1, ::2] - real)
    assert (result["windows"], result["horizons"][-1]) == (8, 4)
    for model, gaps in errors.items():
        x, y, yaw = np.mean(np.square(gaps), axis=0)
        assert result["errors"][model]["position_rms"][-1] == pytest.approx(np.sqrt(x + y))
        assert result["errors"][model]["yaw_rms"][-1] == pytest.approx(np.sqrt(yaw))
    assert re.search("Lab +Nominal +Coasting", scate("validate log.csv --lab stanford").out)
    assert Path("validation.png").exists()


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("calibrate log.csv --vehicle freeflyer --out lab.yaml", "a fit needs at least 10 s"),
        ("calibrate log.csv log.csv --vehicle freeflyer --out lab.yaml", "the same flight"),
        ("calibrate log.csv --vehicle ours.yaml --out ours.yaml", "would overwrite"),
        ("calibrate log.csv --vehicle freeflyer --out log.csv", "must be a .yaml"),
        ("calibrate none.csv --vehicle freeflyer --out lab.yaml", "none.csv: no such file"),
        ("validate log.csv --lab stanford", "a shorter --horizon"),
        ("validate log.csv --lab stanford --horizon nan", "--horizon must be"),
        ("validate log.csv --lab stanford --csv 'unit: mm'", "--csv: unknown key 'unit'"),
        ("validate log.csv --lab stamford", "did you mean 'stanford'"),
    ],
)
def test_bad_input_is_named(scate, true_lab, fly, line, message):
    save(fly(true_lab(0), duration=3), "log.csv")
    Path("ours.yaml").write_text("preset: freeflyer")
    assert message in scate(line, status=2).err
    assert not Path("lab.yaml").exists()


@pytest.mark.parametrize("name", ["stanford", "kentucky"])
def test_a_built_in_lab_says_where_each_number_is_from(name):
    own = (
        (ROOT / "labs" / f"{name}.yaml")
        .read_text("utf-8")
        .partition("\nvehicle:")[2]
        .partition("\nnominal:")[0]
    )
    lines = [line for line in own.splitlines() if re.search(r"\d", line.partition("#")[0])]
    assert len(lines) > 15
    assert all(re.search("# (fitted|published|assumed)", line) for line in lines)
    assert len(load_lab(name).nominal.thrusters) == 8


def run_the_manual(scate, commands):
    blocks = re.findall(r'^```(\w+)(?: title="(.+?)")?\n(.*?)^```', PAGE.read_text("utf-8"), re.S | re.M)
    for language, title, text in blocks:
        if title:
            Path(title).write_text(text, "utf-8")
        elif language == "python":
            exec(text, {})
        elif language == "sh" and "git clone" not in text:
            yield from (scate(line[6:]) for line in text.splitlines() if line.split()[1] in commands)


def test_the_manuals_example_finds_its_vehicle(scate):
    assert len(list(run_the_manual(scate, ("calibrate", "validate")))) == 2
    vehicle = load_lab("lab.yaml").vehicle
    assert vehicle.inertia == pytest.approx(0.25, rel=0.02)
    assert vehicle.valves.delay == pytest.approx(0.06, abs=0.005)


@pytest.mark.slow
def test_the_manuals_example_ends_in_a_comparison(scate):
    assert "scate-plus" in list(run_the_manual(scate, ("calibrate", "compare")))[-1].out
