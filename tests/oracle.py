"""Brute-force oscillators, sharing no code with kspectra: resampling and a matrix exponential."""

import numba
import numpy as np
from scipy import fft, linalg, signal


@numba.njit(nogil=True)
def _integrate(step, ground, tail):
    out = np.zeros((2, len(ground) + tail))
    u = v = 0.0
    for n in range(1, out.shape[1]):
        a, b = (ground[n - 1], ground[n]) if n < len(ground) else (0.0, 0.0)
        u, v = (
            step[0, 0] * u + step[0, 1] * v + step[0, 2] * a + step[0, 3] * (b - a),
            step[1, 0] * u + step[1, 1] * v + step[1, 2] * a + step[1, 3] * (b - a),
        )
        out[0, n], out[1, n] = u, v
    return out


def respond(ground, h, period, damping, quantity="psa"):
    """The history under a piecewise-linear load, and for a cycle after it, in the load's unit."""
    w = 2 * np.pi / period
    system = np.array(
        [[0, h, 0, 0], [-w * w * h, -2 * damping * w * h, -h, 0], [0, 0, 0, 1], [0, 0, 0, 0]]
    )
    u, v = _integrate(linalg.expm(system), ground, int(period / h) + 2)
    return (
        w * w * u
        if quantity == "psa"
        else v
        if quantity == "sv"
        else -(w * w * u + 2 * damping * w * v)
    )


def rate_for(period, dt):
    """At least 80 points a cycle, and 16 a sample."""
    return max(16, 2 ** int(np.ceil(np.log2(80 * dt / period))))


def upsample(samples, rate, method="sinc"):
    if method == "linear":
        return np.interp(
            np.arange((len(samples) - 1) * rate + 1) / rate, np.arange(len(samples)), samples
        )
    size = fft.next_fast_len(len(samples) + 1024, real=True)
    fine = signal.resample(np.pad(samples, (512, size - len(samples) - 512)), size * rate)
    # Straight lines between them lose a twelfth of the second difference: 0.05 % at 80 a cycle.
    return np.convolve(fine, [-1 / 12, 7 / 6, -1 / 12], "same")


@numba.njit(nogil=True)
def _peak(history):
    """The largest magnitude, by a parabola at each turn; 80 points a cycle alone lose 0.08 %."""
    peak = abs(history[-1])
    for n in range(1, len(history) - 1):
        rise, fall = history[n] - history[n - 1], history[n] - history[n + 1]
        hidden = (rise - fall) ** 2 / (8 * (rise + fall)) if rise * fall > 0 else 0.0
        peak = max(peak, abs(history[n] + hidden))
    return peak


def spectrum(samples, dt, periods, dampings, quantity="psa", method="sinc"):
    """Peaks as (damping, period)."""
    out, fine = np.empty((len(dampings), len(periods))), {}
    for j, period in enumerate(periods):
        rate = rate_for(period, dt)
        if rate not in fine:
            fine[rate] = upsample(samples, rate, method)
        for i, damping in enumerate(dampings):
            history = respond(fine[rate], dt / rate, period, damping, quantity)
            out[i, j] = _peak(history)
    return out


@numba.njit(nogil=True)
def _every_direction(x, y):
    angles = np.radians(np.arange(180.0))
    cos, sin, peak = np.cos(angles), np.sin(angles), np.zeros(180)
    for n in range(len(x)):
        for k in range(180):
            peak[k] = max(peak[k], abs(x[n] * cos[k] + y[n] * sin[k]))
    return peak


def rotated(first, second, dt, periods, damping, quantity="psa"):
    """Peaks as (period, degree), from every sample in every direction."""
    size = max(len(first), len(second))
    pair, out = [np.pad(x, (0, size - len(x))) for x in (first, second)], []
    for period in periods:
        rate = rate_for(period, dt)
        x, y = (respond(upsample(x, rate), dt / rate, period, damping, quantity) for x in pair)
        out.append(_every_direction(x, y))
    return np.array(out)


def rotation_measures(peaks):
    """RotDnn, GMRotD50, and the penalty and geometric mean of each angle (Boore et al. 2006)."""
    means = np.sqrt(peaks[:, :90] * peaks[:, 90:])
    median = np.median(means, axis=1)
    measures = {f"rotd{n:02d}": np.percentile(peaks, n, axis=1) for n in (0, 30, 50, 100)} | {
        "gmrotd50": median
    }
    return measures, ((means / median[:, None] - 1) ** 2).mean(axis=0), means


def series(records, name, component):
    return records.acc.sel(record=name, component=component).dropna("sample").values
