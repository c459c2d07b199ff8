"""scate list"""


def command() -> None:
    """List the names of the policies, suites, scenarios and vehicles."""
    from ..registry import plugins
    from ..scenario.loading import scenario_names
    from ..scenario.suites import SUITES
    from ..scenario.vehicles import vehicle_names

    groups = {
        "policies": sorted(plugins("policies")),
        "suites": ["paper", *SUITES],
        "scenarios": scenario_names(),
        "vehicles": vehicle_names(),
    }
    for title, names in groups.items():
        print(f"{title}:", *names, sep="\n  ")
