"""scate list"""


def command() -> None:
    """List the names of the policies, suites, scenarios, vehicles and labs."""
    from ..evaluation.registry import plugins
    from ..loading.scenarios import scenario_names
    from ..scenario.labs import lab_names
    from ..scenario.vehicles import vehicle_names
    from ..suites.built_in import SUITES

    groups = {
        "policies": sorted(plugins("policies")),
        "suites": ["paper", *SUITES],
        "scenarios": scenario_names(),
        "vehicles": vehicle_names(),
        "labs": lab_names(),
    }
    for title, names in groups.items():
        print(f"{title}:", *names, sep="\n  ")
