"""The reaction wheel. A torque on the vehicle takes as much from the wheel's momentum as it gives."""

from ..base.compiled import TICK, Record, leaf_kernel


@leaf_kernel
def wheel_torque(vehicle: Record, momentum: float, wanted: float, duration: float) -> float:
    """As much of a torque on the vehicle as a wheel with this `momentum` can keep up for `duration`."""
    least = max(-vehicle.wheel_torque, (momentum - vehicle.wheel_capacity) / duration)
    most = min(vehicle.wheel_torque, (momentum + vehicle.wheel_capacity) / duration)
    return min(max(wanted, least), most)


@leaf_kernel
def spin_wheel(vehicle: Record, episode: Record, command: float) -> float:
    """Run the wheel for one tick. The command and the result are shares of its full torque."""
    torque = wheel_torque(vehicle, episode.wheel_momentum, command * vehicle.wheel_torque, TICK)
    episode.wheel_momentum -= torque * TICK
    return torque / vehicle.wheel_torque
