"""What a policy needs in order to write Numba kernels of its own. docs/control.md describes each name."""

from ..compiled import kernel, leaf_kernel, rotate, wrap
from ..onboard.allocation import allocate
from ..onboard.craft import CRAFT, pack_craft
from ..scenario.field import pack_shapes, shape_distance
from .obstacle_cost import INTRUSION, intrusions
from .trajectory import integrate, roll_out

__all__ = [
    "CRAFT",
    "INTRUSION",
    "allocate",
    "integrate",
    "intrusions",
    "kernel",
    "leaf_kernel",
    "pack_craft",
    "pack_shapes",
    "roll_out",
    "rotate",
    "shape_distance",
    "wrap",
]
