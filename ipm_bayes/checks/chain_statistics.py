"""Rank-normalised R-hat and effective sample sizes (Vehtari and others 2021), for many at once.

They are ArviZ's, and tested against it. ArviZ takes one quantity at a time and ranks it for each
statistic, which takes as long as the sampling. Arrays here are by quantity, chain and draw.
"""

from functools import lru_cache

import numpy as np
from scipy import fft
from scipy.special import ndtri

_TAILS = (0.05, 0.95)
# Of lags. Most chains forget within these, which cost far less to sum than a Fourier transform.
_FEW_PAIRS = 8


def r_hat_and_ess(draws: np.ndarray) -> np.ndarray:
    """R-hat, bulk ESS and tail ESS, by quantity. The draws must be finite."""
    count, chains, length = draws.shape
    halves = np.concatenate([draws[..., : length // 2], draws[..., -(length // 2) :]], axis=1)
    scores, ordered = _normal_scores(halves)
    middle = ordered.shape[1] // 2
    median = (ordered[:, middle - 1] + ordered[:, middle]) / 2
    distances, _ = _normal_scores(np.abs(halves - median[:, None, None]))
    if length % 2:  # the halves lack each chain's middle draw
        ordered = np.sort(draws.reshape(count, -1))
    limits = (ordered[:, int(tail * (chains * length - 1)), None, None] for tail in _TAILS)
    # A chain that never moved has no variance, and so an infinite R-hat.
    with np.errstate(divide="ignore", invalid="ignore"):
        r_hat = np.fmax(_r_hat(scores), _r_hat(distances))
        tail_ess = np.minimum(*(_ess((halves <= limit).astype(float)) for limit in limits))
        return np.column_stack([r_hat, _ess(scores), tail_ess])


def _normal_scores(draws: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Equal draws share their mean rank. Also returns each quantity's draws in order."""
    size = draws[0].size
    order = np.argsort(draws.reshape(-1, size)) + size * np.arange(len(draws))[:, None]
    ordered = draws.take(order)
    is_new = np.ones(ordered.shape, dtype=bool)
    np.not_equal(ordered[:, 1:], ordered[:, :-1], out=is_new[:, 1:])
    starts = np.flatnonzero(is_new)
    repeats = np.diff(starts, append=is_new.size)
    scores = np.empty(draws.size)
    scores[order.ravel()] = _quantiles(size)[2 * (starts % size) + repeats - 1].repeat(repeats)
    return scores.reshape(draws.shape), ordered


@lru_cache(maxsize=1)
def _quantiles(size: int) -> np.ndarray:
    """Blom's, for the ranks 1, 1.5, 2 and so on."""
    return ndtri((np.arange(2, 2 * size + 1) / 2 - 3 / 8) / (size + 1 / 4))


def _r_hat(draws: np.ndarray) -> np.ndarray:
    length = draws.shape[-1]
    between, within = draws.mean(axis=-1).var(axis=-1, ddof=1), draws.var(axis=-1, ddof=1)
    return np.sqrt(between / within.mean(axis=-1) + (length - 1) / length)


def _autocovariance(centred: np.ndarray, lags: int) -> np.ndarray:
    """By quantity and lag, as the mean over chains."""
    _, chains, length = centred.shape
    if lags <= 2 * _FEW_PAIRS:
        sums = [np.vecdot(centred[..., lag:], centred[..., : length - lag]) for lag in range(lags)]
        return np.sum(sums, axis=-1).T / (chains * length)
    padded = fft.next_fast_len(2 * length, real=True)
    spectrum = fft.rfft(centred, padded)
    power = (spectrum.real**2 + spectrum.imag**2).mean(axis=1)
    return fft.irfft(power, padded)[:, :lags] / length


def _ess(draws: np.ndarray, most_pairs: int = _FEW_PAIRS) -> np.ndarray:
    """By Geyer's initial monotone sequence of the sums of pairs of autocorrelations."""
    count, chains, length = draws.shape
    means, pairs = draws.mean(axis=-1), max(length - 3, 0) // 2 + 1
    covariance = _autocovariance(draws - means[..., None], 2 * min(pairs, most_pairs))
    variance = covariance[:, :1] + means.var(axis=-1, ddof=1, keepdims=True)
    correlation = 1 - (covariance[:, :1] * length / (length - 1) - covariance) / variance
    correlation[:, 0] = 1

    even, sums = correlation[:, ::2], correlation[:, ::2] + correlation[:, 1::2]
    is_used = np.logical_and.accumulate(sums > 0, axis=1)
    is_cut_short = is_used[:, -1] & (pairs > most_pairs)
    is_used[:, -1] = False
    after = np.arange(count), is_used.sum(axis=1)
    time = 2 * np.minimum.accumulate(sums, axis=1).sum(axis=1, where=is_used) - 1
    time += np.where(sums[after] >= 0, even[after], even[after].clip(0))
    size = chains * length
    ess = np.where(variance[:, 0] > 0, size / np.maximum(time, 1 / np.log10(size)), size)
    if is_cut_short.any():
        ess[is_cut_short] = _ess(draws[is_cut_short], pairs)
    return ess
