"""The replay in Chromium, on the closed-form episodes of the `failures` fixture."""

from pathlib import Path

import pytest
from pytest import approx

from scate_env import load_results

PLUME, FLOOR = [0xF5, 0x9E, 0x0B], [0xF8, 0xFA, 0xFC]


def wait_for(page, seed, clock):
    page.locator("#episode-title", has_text=f"Seed {seed} ").wait_for(timeout=5000)
    page.locator("#clock", has_text=clock).wait_for(timeout=5000)


def pixel(page, panel, x, y):
    """The colour at a point of the arena, which is 3 m deep and drawn in a square."""
    read = """(canvas, [x, y]) => {
        const [middle, scale] = [canvas.height / 2, (canvas.height - 2) / 3];
        return [...canvas.getContext("2d").getImageData(middle + x * scale, middle - y * scale, 1, 1).data];
    }"""
    return page.locator(".panel canvas").nth(panel).evaluate(read, [x, y])[:3]


def readouts(page, policy):
    return [
        float(plot.locator(".plot-values span").nth(policy).text_content())
        for plot in page.locator(".plot").all()
    ]


def test_the_replay_opens_at_the_failure_that_was_clicked(failures, visit):
    page = visit(failures, "#seed=1")
    wait_for(page, 1, "6.0 s")  # idle, the first row, times out
    page.click("#grid", position={"x": 45, "y": 36})
    wait_for(page, 1, "4.5 s")
    assert (
        page.text_content("#failures .current .cause")
        == "Hit the wall at x = +0.7 m at 4.5 s, closing at 8.8 cm/s."
    )
    page.click("#failures button >> text=slow")
    wait_for(page, 1, "6.0 s")


def test_each_panel_has_its_own_clock_and_its_policys_status(failures, visit):
    page = visit(failures, "#seed=1&t=5.5")
    assert page.locator(".panel-clock").all_text_contents() == ["5.5 s", "4.5 s", "5.5 s", "0.0 s"]
    assert page.locator(".status").all_text_contents() == ["no route to the goal", "", "", ""]
    assert "safety filter in 3 steps" in page.locator(".caption").nth(1).text_content()


def test_the_address_follows_the_replay_and_leads_back_to_it(failures, visit):
    page = visit(failures, "#seed=0&t=1")
    page.click("#next")
    wait_for(page, 1, "6.0 s")
    page.fill("#scrubber", "2.5")
    page.check("#overlay")
    page.wait_for_function("location.hash === '#seed=1&t=2.5&overlay=1'")
    assert page.get_attribute("#link", "href") == "#seed=1&t=2.5&overlay=1"
    page.reload()
    wait_for(page, 1, "2.5 s")
    assert page.locator(".panel").count() == 1
    page.evaluate("location.hash = 'seed=0&t=3'")
    wait_for(page, 0, "3.0 s")
    assert 0 <= page.locator("#episode-title").bounding_box()["y"] < 100


@pytest.mark.parametrize(("time", "clock"), [("-3", "0.0 s"), ("1e999", "6.0 s"), ("soon", "6.0 s")])
def test_a_links_time_is_kept_within_the_episode(failures, visit, time, clock):
    wait_for(visit(failures, f"#seed=1&t={time}"), 1, clock)


def test_a_link_to_a_missing_seed_says_so_as_text(failures, visit):
    page = visit(failures, "#seed=<i>9</i>")
    assert page.is_visible("#bad-link")
    assert "seed <i>9</i>, which this report does not have" in page.text_content("#bad-link")


def test_the_plots_give_the_values_at_the_cursor_and_move_it(failures, visit):
    page, acceleration = visit(failures, "#seed=1&t=2"), 8 / 410
    for time in (2, 3):
        x = acceleration * time**2 / 2
        distance = ((x + 0.1) ** 2 + 0.9**2) ** 0.5
        expected = [distance, 100 * acceleration * time, 100 * (0.2 - x), 8, 8 * time]
        assert readouts(page, 1) == approx(expected, rel=0.015)
        plot = page.locator(".plot svg").first
        middle = (38 + plot.bounding_box()["width"] - 8) / 2  # of the 6 s
        plot.click(position={"x": middle, "y": 30})
        wait_for(page, 1, "3.0 s")
    cursors = [float(line.get_attribute("x1")) for line in page.locator(".cursor").all()]
    assert cursors == approx([middle] * 5, abs=1)


def test_plumes_point_against_the_force_and_a_trail_lies_behind_its_obstacle(failures, visit):
    page = visit(failures, "#seed=0&t=1")
    assert [pixel(page, 1, x, 0.3) == PLUME for x in (-0.42, 0.42, -0.18)] == [True, False, False]
    assert pixel(page, 0, -0.42, 0.3) != PLUME
    page.fill("#scrubber", "4")
    assert max(pixel(page, 0, 0.02, -1.1)) < 220
    page.fill("#scrubber", "0")
    assert pixel(page, 0, 0.025, -0.85) == approx(FLOOR, abs=12)


def test_a_cause_narrows_the_grid_to_its_episodes(failures, visit):
    page = visit(failures, "#seed=0")
    page.click("#causes button >> text=the policy said why")
    wait_for(page, 1, "6.0 s")
    assert page.text_content("#shown") == "1 of 2"


@pytest.mark.parametrize("overlay", [0, 1])
def test_at_390_px_only_tables_scroll_sideways(failures, visit, overlay):
    page = visit(failures, f"#seed=0&overlay={overlay}", width=390)
    outside = """all => all.filter(part => !part.closest(".scroll, #grid-scroller, option")
        && part.getBoundingClientRect().right > 390).map(part => part.outerHTML)"""
    assert page.eval_on_selector_all("body *", outside) == []
    assert page.evaluate("document.documentElement.scrollWidth") == 390
    assert min(canvas.bounding_box()["width"] for canvas in page.locator(".panel canvas").all()) > 150


def test_results_of_format_1_replay_with_an_unknown_cause(visit):
    results = load_results(Path(__file__).parents[1] / "fixtures" / "format-1" / "results")
    page = visit(results)
    wait_for(page, 0, f"{results.rows['end_time'][2].as_py():.1f} s")
    assert page.locator("#causes button").all_text_contents() == ["unknown 2"]
    assert "unknown" in page.text_content("#failures")
    assert page.locator(".plot .line").count() == 10
