"""Where the obstacles are expected at each sample of the horizon, and how wide a berth each gets."""

import math
from typing import NamedTuple

import numpy as np

from scate_env.compiled import kernel, norm
from scate_env.onboard.tracker import predict_track

from .problem import CENTRE_X, CENTRE_Y, MARGIN, WEIGHT


class Caution(NamedTuple):
    margin: float  # m, around an obstacle whose place is certain
    weight: float  # the residual at contact, a second
    sigmas: float  # of the tracker's uncertainty that are added to the margin
    turn_share: float  # of the way that an obstacle could cover after a turn, likewise
    widest: float  # m: the most that those two add
    trust_time: float  # s: predictions this far ahead weigh half
    coast_time: float  # s for which a velocity is expected to last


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
def tracked_threats(
    tracks: np.ndarray, top_speeds: np.ndarray, times: np.ndarray, caution: Caution
) -> np.ndarray:
    """Threats (T, n, 4) from the tracker. `top_speeds` remembers how fast each obstacle has been."""
    threats = np.empty((len(times), len(tracks), 4))
    for j in range(len(tracks)):
        track = tracks[j]
        speed = norm(track.velocity[0], track.velocity[1]) - 3 * math.sqrt(track.velocity_variance)
        top_speeds[j] = max(top_speeds[j], speed)
        for i in range(len(times)):
            ahead = times[i] - times[0]
            unseen_for = times[i] - track.time
            coasted = unseen_for / math.sqrt(1 + (unseen_for / caution.coast_time) ** 2)
            threats[i, j, CENTRE_X], threats[i, j, CENTRE_Y], sigma = predict_track(
                track, track.time + coasted
            )
            spread = caution.sigmas * sigma + caution.turn_share * top_speeds[j] * unseen_for
            margin = caution.margin + spread / math.sqrt(1 + (spread / caution.widest) ** 2)
            threats[i, j, MARGIN] = margin
            threats[i, j, WEIGHT] = caution.weight / margin / math.sqrt(1 + (ahead / caution.trust_time) ** 2)
    return threats
