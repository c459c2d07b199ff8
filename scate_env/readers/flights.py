"""A vehicle's poses and valve commands, from a bag or a table."""

from pathlib import Path

from ..base.errors import ScenarioError, located
from .bags import is_bag
from .flight_bags import read_flight_bag
from .flight_tables import read_flight_table
from .flight_values import FlightLog, FlightOptions

MAX_FLIGHT_DURATION = 6 * 3600.0  # s


def read_flight(path: Path, thrusters: int, options: FlightOptions | None = None) -> FlightLog:
    """The flight at `path`, of a vehicle with this many thrusters."""
    options = options or FlightOptions()
    if is_bag(path):
        with located(path):
            flight = read_flight_bag(path, thrusters, options)
    else:
        flight = read_flight_table(path, thrusters, options)
    if flight.times[-1] > MAX_FLIGHT_DURATION:
        raise ScenarioError(
            f"{path}: lasts {flight.times[-1]:g} s, over the limit of {MAX_FLIGHT_DURATION:g} s"
        )
    return flight
