"""The units that meshes and logs may be in, as exact multiples of the metre and the second."""

from decimal import Decimal

from .errors import ScenarioError, unknown


def _table(spellings: dict[str, str]) -> dict[str, Decimal]:
    return {name: Decimal(size) for size, names in spellings.items() for name in names.split()}


LENGTHS = _table(
    {
        "1": "m metre metres meter meters",
        "0.01": "cm centimetre centimetres centimeter centimeters",
        "0.001": "mm millimetre millimetres millimeter millimeters",
        "0.0254": "in inch inches",
        "0.3048": "ft foot feet",
    }
)
TIMES = _table(
    {
        "1": "s sec secs second seconds",
        "60": "min minute minutes",
        "0.001": "ms msec millisecond milliseconds",
        "0.000001": "us μs usec microsecond microseconds",
        "0.000000001": "ns nsec nanosecond nanoseconds",
    }
)


def unit_size(name: str, table: dict[str, Decimal]) -> Decimal:
    key = name.strip().casefold()
    if key not in table:
        shortest = {size: spelling for spelling, size in reversed(table.items())}
        raise ScenarioError(unknown("unit", name, reversed(shortest.values())))
    return table[key]
