"""Where the obstacles are expected at each sample of the horizon, and how wide a berth each gets."""

import math
from typing import NamedTuple

import numpy as np

from scate_env.compiled import Record, kernel, norm
from scate_env.onboard.tracker import predict_track, track_sigma

from .problem import CENTRE_X, CENTRE_Y, MARGIN, WEIGHT

MOVING = 0.01  # m/s


class Caution(NamedTuple):
    margin: float  # m, around an obstacle whose place is certain
    weight: float  # the residual at contact, a second
    sigmas: float  # of the tracker's uncertainty that are added to the margin
    turn_share: float  # of the way that an obstacle could cover after a turn, likewise
    reaction_time: float  # s: the margin stops growing once the vehicle could dodge, which takes this
    reaction_per_speed: float  # and this much more for each m/s of the obstacle's
    trust_time: float  # s: predictions this far ahead weigh half
    coast_time: float  # s for which a velocity is expected to last
    fading: float
    lag: float
    halo_weight: float


@kernel
def sample_times(times: np.ndarray, samples: int) -> np.ndarray:
    """The times of the obstacle factor's samples, (knots · samples,)."""
    out = np.empty(len(times) * samples)
    for k in range(len(times)):
        interval = times[min(k + 1, len(times) - 1)] - times[k]
        for sample in range(samples):
            out[k * samples + sample] = times[k] + interval * sample / samples
    return out


def known_threats(centres: np.ndarray, margin: float, weight: float) -> np.ndarray:
    """Threats (T, n, 4) at `centres` (T, n, 2) with one margin."""
    threats = np.empty((*centres.shape[:2], 4))
    threats[..., :MARGIN], threats[..., MARGIN], threats[..., WEIGHT] = centres, margin, weight
    return threats


@kernel
def _saturate(value: float, limit: float) -> float:
    return value / math.sqrt(1 + (value / limit) ** 2)


@kernel
def _expected(track: Record, time: float, half_size: np.ndarray) -> tuple[float, float]:
    """The tracker's prediction, stopped at the walls: what is on the floor stays on it."""
    x, y, _ = predict_track(track, time)
    if not track.seen:
        return x, y
    far_x, far_y = (
        max(half_size[0] - 0.15, abs(track.position[0])),
        max(half_size[1] - 0.15, abs(track.position[1])),
    )
    return min(max(x, -far_x), far_x), min(max(y, -far_y), far_y)


@kernel
def update_paces(tracks: np.ndarray, paces: np.ndarray, contagion: float) -> float:
    """Remember how fast each obstacle may go, and give the sum of the squares.

    That is its own top speed so far or, once it has moved at all, a share of the fastest obstacle's.
    """
    fastest = total = 0.0
    for j in range(len(tracks)):
        speed = norm(tracks[j].velocity[0], tracks[j].velocity[1]) - 3 * math.sqrt(
            tracks[j].velocity_variance
        )
        paces[j] = max(paces[j], speed)
        fastest = max(fastest, paces[j])
    for j in range(len(tracks)):
        if paces[j] > MOVING:
            paces[j] = max(paces[j], min(contagion, 1.0) * fastest)
        total += paces[j] ** 2
    return total


@kernel
def tracked_threats(
    tracks: np.ndarray, paces: np.ndarray, times: np.ndarray, caution: Caution, half_size: np.ndarray
) -> np.ndarray:
    """Threats (T, 2n, 4) from the tracker: each obstacle where it is expected, then each one's halo.

    The halo stands for a turn that comes too late to dodge. It is wider and softer, and it trails the
    obstacle by the time that a dodge takes, since such a turn may lead anywhere from there.
    """
    count = len(tracks)
    threats = np.empty((len(times), 2 * count, 4))
    for i in range(len(times)):
        trust = (1 + ((times[i] - times[0]) / caution.trust_time) ** 2) ** (-0.5 * caution.fading)
        for j in range(count):
            track, unseen_for = tracks[j], times[i] - tracks[j].time
            coasted = _saturate(unseen_for, caution.coast_time)
            exposed = _saturate(unseen_for, caution.reaction_time + caution.reaction_per_speed * paces[j])
            margin = caution.margin + caution.sigmas * track_sigma(track, exposed)
            threats[i, j, CENTRE_X], threats[i, j, CENTRE_Y] = _expected(
                track, track.time + coasted, half_size
            )
            threats[i, j, MARGIN], threats[i, j, WEIGHT] = margin, trust * caution.weight / margin

            halo, before_turn = count + j, track.time + max(coasted - caution.lag * exposed, 0.0)
            margin += caution.turn_share * paces[j] * exposed
            threats[i, halo, CENTRE_X], threats[i, halo, CENTRE_Y] = _expected(track, before_turn, half_size)
            threats[i, halo, MARGIN], threats[i, halo, WEIGHT] = margin, trust * caution.halo_weight / margin
    return threats
