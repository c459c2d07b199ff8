"""scate list"""


def command() -> None:
    """List the names of the policies, suites, scenarios, vehicles and labs."""
    from ..evaluation.registry import plugins
    from ..loading.names import scenario_names, suite_names
    from ..scenario.labs import lab_names
    from ..scenario.vehicles import vehicle_names

    groups = {
        "policies": sorted(plugins("policies")),
        "suites": suite_names(),
        "scenarios": scenario_names(),
        "vehicles": vehicle_names(),
        "labs": lab_names(),
    }
    for title, names in groups.items():
        print(f"{title}:", *names, sep="\n  ")
