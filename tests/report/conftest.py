import dataclasses

import pytest

from scate_env import load_results, run_episode, save_episode
from scate_env.base.files import write_json
from scate_env.evaluation.store import Store
from scate_env.report import page as report


@pytest.fixture
def visit(browser, tmp_path):
    """Opens a report, and fails the test if the page throws or asks for another file."""
    page, faults, path = browser.new_page(), [], tmp_path / "report.html"
    page.on("pageerror", faults.append)
    page.on(
        "request",
        lambda request: request.url.partition("#")[0] != path.as_uri() and faults.append(request.url),
    )

    def visit(results, fragment="", width=1280):
        report.save_report(results, path)
        page.set_viewport_size({"width": width, "height": 800})
        page.goto(path.as_uri() + fragment)
        page.wait_for_selector(".panel")
        return page

    yield visit
    page.close()
    assert not faults


class Scripted:
    """Pushes along x with a constant share of the limit."""

    def __init__(self, push, status=None, interventions=None):
        self.push, self.status, self.interventions = push, status, interventions

    def reset(self, mission, seed=0):
        if self.push is None:
            raise RuntimeError("no gain")

    def act(self, observation):
        return [self.push, 0, 0]


@pytest.fixture(scope="session")
def failures(tmp_path_factory):
    """Results of four policies on two episodes, whose causes and time plots have closed forms.

    ASTROS (410 kg, 10 N) starts at rest at the origin. In seed 0 an obstacle sets off at 2 s and touches a
    vehicle that stays there at 4.05 s; in seed 1 there is none. `push` reaches the wall at √20.5 = 4.53 s.
    """
    store = Store(tmp_path_factory.mktemp("failures"))
    scenario = {"start": {"x": 0, "y": 0}, "goal": {"x": -0.1, "y": 0.9}, "duration": 6, "time_limit": 6}
    scenario |= {"arena": {"width": 1.4, "depth": 3}, "ideal": True}
    obstacle = {"radius": 0.1, "waypoints": [[2, 0, -1.215], [6, 0, -0.015]]}
    policies = {
        "idle": Scripted(0, status="no route to the goal"),
        "push": Scripted(0.8, interventions=3),
        "slow": Scripted(0.1),
        "wrong": Scripted(None),
    }
    settings = {"suite": "closed forms", "sources": [None], "track": "reactive", "version": "0.1.0"}
    write_json(
        store.folder / "comparison.json", settings | {"first_seed": 0, "episodes": 2, "policies": [*policies]}
    )
    for label, policy in policies.items():
        write_json(store.record(label, 0).with_name("policy.json"), {"label": label, "spec": label})
        for seed, obstacles in enumerate([[obstacle], []]):
            episode = run_episode(scenario | {"obstacles": obstacles}, policy, seed, record_errors=True)
            save_episode(dataclasses.replace(episode, policy=label), store.record(label, seed))
    return load_results(store.folder)
