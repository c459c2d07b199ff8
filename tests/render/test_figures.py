from dataclasses import replace

import numpy as np
import pytest
from PIL import Image

from scate_env.render.figures import FIGURES, draw_figure, save_figures, save_overhead


def curve(axes, label):
    return next(line for line in axes.lines if line.get_label() == label).get_ydata()


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("steps", [0, 10])
def test_a_record_with_nothing_optional_gives_every_figure(make_scenario, make_episode, tmp_path, steps):
    scenario = make_scenario(name="$\\frac{ <b>試\x00", obstacles=[])
    missing = {"plans": (), "history": None, "references": np.full((steps, 6), np.nan)}
    paths = save_figures(make_episode(steps, scenario, policy="a$_$b", outcome="error", **missing), tmp_path)
    assert [path.stem for path in paths] == list(FIGURES)
    assert all(np.array(Image.open(path).convert("L")).std() > 5 for path in paths)


def test_yaws_are_drawn_on_one_turn(make_episode):
    episode = make_episode()
    episode.estimates[5:, 4] -= 2 * np.pi
    yaw = draw_figure("states", episode).axes[4]
    assert curve(yaw, "EKF estimate") == pytest.approx(np.degrees(np.linspace(0, 1, 11) + 0.001))
    assert curve(yaw, "MAP estimate") == pytest.approx(curve(yaw, "truth"))


def test_obstacle_error_is_truth_minus_estimate_in_millimetres(make_episode):
    x, y = draw_figure("obstacle_error", make_episode()).axes
    assert curve(x, "measured") == pytest.approx(-5)
    assert curve(x, "MAP, obstacle 0") == pytest.approx(-2)
    assert curve(y, "MAP, obstacle 0") == pytest.approx(1)


def test_tracking_shows_the_error_and_when_the_tank_was_empty(make_scenario, make_episode):
    scenario = make_scenario()
    scenario = scenario.model_copy(update={"vehicle": scenario.vehicle.model_copy(update={"tank": 70.0})})
    episode = make_episode(scenario=scenario, impulses=np.minimum(10 * np.arange(11.0), 70))
    first = episode.plans[0]
    drifted = first._replace(states=first.states + np.outer(first.times, [0.01, 0, 0, 0, 0, 0]))
    episode = replace(episode, plans=(drifted, first._replace(times=first.times + 8)))
    error, fuel, _ = draw_figure("tracking", episode).axes
    assert curve(error, "reference") == pytest.approx(5)
    assert curve(error, "last plan with fuel") == pytest.approx(np.linspace(0, 100, 11))
    assert [(patch.get_x(), patch.get_width()) for patch in fuel.patches] == [(7, 3)]
    assert not draw_figure("tracking", make_episode()).axes[1].patches


def test_the_distance_field_follows_the_obstacle_and_includes_the_walls(make_episode):
    for axes, time in zip(draw_figure("distance_field", make_episode()).axes, (0, 3, 7), strict=False):
        mesh = axes.collections[0]
        corners = np.asarray(mesh.get_coordinates())
        x, y = np.moveaxis((corners[1:, 1:] + corners[:-1, :-1]) / 2, -1, 0)
        expected = np.minimum(2 - np.maximum(abs(x), abs(y)), np.hypot(x + 1 - 0.15 * time, y - 0.9) - 0.15)
        assert np.abs(mesh.get_array() - expected).max() < 1e-6


def test_the_suffix_picks_the_format(make_episode, tmp_path):
    assert save_overhead(make_episode(), tmp_path / "new" / "a.pdf").read_bytes().startswith(b"%PDF")
    with pytest.raises(ValueError, match="png, pdf, svg"):
        save_overhead(make_episode(), tmp_path / "a.txt")
