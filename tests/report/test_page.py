import dataclasses
import shlex
from pathlib import Path

import numpy as np
import pyarrow as pa
import pytest

from scate_env.base.files import write_json
from scate_env.evaluation.store import Store
from scate_env.records.parquet import load_episode, save_episode
from scate_env.report import page as report
from scate_env.report.results import load_results

RECORD = Path(__file__).parents[1] / "fixtures" / "format-1" / "record.parquet"
MARKUP = '</script><b id="markup">it\'s {{ bold }}</b><!-- $(x) & é'
OUTCOMES = {"plain": ["success"] * 3, MARKUP: ["success", "collision", "error"]}


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    store, episode = Store(tmp_path_factory.mktemp("results")), load_episode(RECORD)
    episode = dataclasses.replace(episode, scenario=episode.scenario.model_copy(update={"name": MARKUP}))
    settings = {"suite": MARKUP, "sources": [MARKUP], "track": "reactive", "version": "0.1.0"}
    write_json(
        store.folder / "comparison.json", settings | {"first_seed": 0, "episodes": 3, "policies": [*OUTCOMES]}
    )
    for label, outcomes in OUTCOMES.items():
        write_json(store.record(label, 0).with_name("policy.json"), {"label": label, "spec": label})
        for seed, outcome in enumerate(outcomes):
            changes = {
                "policy": label,
                "seed": seed,
                "outcome": outcome,
                "error": MARKUP if outcome == "error" else None,
                "statuses": (MARKUP,) * len(episode.actions),
            }
            save_episode(dataclasses.replace(episode, **changes), store.record(label, seed))
    return load_results(store.folder)


def wait_for_seed(page, seed):
    page.locator("#episode-title", has_text=f"Seed {seed} ").wait_for()


def pixels(page):
    return page.eval_on_selector_all(".panel canvas", "all => all.map(canvas => canvas.toDataURL())")


def test_names_with_markup_stay_text(results, visit):
    page = visit(results)
    page.click("#next")
    wait_for_seed(page, 2)
    assert page.locator("#markup").count() == 0
    assert page.locator("#ranking .policy").all_text_contents() == ["plain", MARKUP]
    for place in (
        "h1",
        "#findings",
        "#episode-title",
        "#grid-names",
        "#panels",
        "pre",
        "#failures",
        "#causes",
        "#filter",
        ".status",
        "#differences",
        "#fuel-chart",
    ):
        assert MARKUP in page.text_content(place)
    command = shlex.split(page.locator("code").last.text_content())
    assert command == ["scate", "run", MARKUP, "--policy", MARKUP, "--track", "reactive", "--seed", "2"]


def test_a_click_in_the_grid_replays_every_policy_in_step(results, visit):
    page = visit(results)
    wait_for_seed(page, 1)  # the first on which the policies differ
    page.click("#grid", position={"x": 10, "y": 10})
    wait_for_seed(page, 0)
    before = pixels(page)
    page.fill("#scrubber", "3")
    assert page.text_content("#clock") == "3.0 s"
    assert [old != new for old, new in zip(before, pixels(page), strict=True)] == [True, True]
    page.click("#play")
    page.locator("#clock", has_text=f"{load_episode(RECORD).times[-1]:.1f} s").wait_for()
    page.check("#overlay")
    assert len(pixels(page)) == 1


def test_the_obstacle_and_the_trail_are_drawn_where_they_were(results, visit):
    page, episode = visit(results), load_episode(RECORD)
    page.fill("#scrubber", "10")
    read = """(canvas, [x, y]) =>
        [...canvas.getContext("2d").getImageData(x * canvas.width, y * canvas.height, 1, 1).data]"""
    size = [episode.scenario.arena.width, -episode.scenario.arena.depth]
    beside_label = episode.obstacles[100, 0] + [0.7 * episode.scenario.obstacles[0].radius, 0]
    obstacle, trail = (
        page.eval_on_selector(".panel canvas", read, list(0.5 + point / size))
        for point in (beside_label, episode.states[40, [0, 2]])
    )
    assert obstacle == [0x47, 0x54, 0x67, 255]
    assert trail == pytest.approx([0x1F, 0x6F, 0xE0, 255], abs=70)


def test_large_seeds_are_shown_exactly(results, visit, monkeypatch):
    seeds = tuple(2**61 + k for k in range(3))
    rows = results.rows.set_column(results.rows.column_names.index("seed"), "seed", pa.array(seeds * 2))
    monkeypatch.setattr(report, "MOST_REPLAYS", 0)
    wait_for_seed(visit(dataclasses.replace(results, rows=rows, seeds=seeds)), seeds[1])


def test_a_thousand_episodes_are_all_within_reach(results, visit, monkeypatch):
    monkeypatch.setattr(report, "MOST_REPLAYS", 2)
    order = np.r_[0:3, np.zeros(997, int)]
    rows = results.rows.take(np.r_[order, 3 + order])
    rows = rows.set_column(rows.column_names.index("seed"), "seed", pa.array([*range(1000)] * 2))
    page = visit(dataclasses.replace(results, rows=rows, seeds=tuple(range(1000))))
    assert page.is_hidden("#no-replay")  # a failure has the first claim
    assert page.locator("*").count() < 1000
    page.eval_on_selector("#grid-scroller", "scroller => scroller.scrollLeft = scroller.scrollWidth")
    page.click("#grid", position={"x": page.locator("#grid").bounding_box()["width"] - 3, "y": 10})
    wait_for_seed(page, 999)
    assert page.is_visible("#no-replay")
    page.select_option("#filter", "differ")
    wait_for_seed(page, 1)
    assert page.text_content("#shown") == "2 of 1000"
