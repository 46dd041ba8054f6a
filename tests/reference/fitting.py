import numpy as np
from scipy.ndimage import correlate

from vdenoise.kernels.fitting import SAY_POWER, SPECTRUM_TIE, WEAKEST


def weigh(totals, spectrum, variances, side):
    expected = variances[:, None, None] * spectrum
    parts = totals[0] / expected, totals[1], totals[2] / np.sqrt(expected)
    return [part[:, :side, :side].sum() for part in parts]


def fit_spectrum(totals, variances):
    weight = totals[1].sum(0) + 1e-30
    found = (totals[0] / variances[:, None, None]).sum(0) / weight
    found[0, 0] = np.sqrt(found[0, 1] * found[1, 0])
    logs, trust = (
        np.log(np.maximum(found, WEAKEST * found.mean())),
        weight / (weight + SPECTRUM_TIE),
    )
    smooth = correlate(logs, np.outer([1, 2, 1], [1, 2, 1]) / 16, mode="nearest")
    logs = trust * logs + (1 - trust) * smooth
    beside = (logs[0, 1] + logs[1, 0]) / 2
    logs[0, 0] = beside + np.clip(beside - logs[1, 1], 0, 1)
    return np.exp(logs) / np.exp(logs).mean()


def fit_variances(totals, spectrum, tie, floor):
    weight = totals[1].sum((1, 2)) + 1e-30
    found = np.maximum((totals[0] / spectrum).sum((1, 2)) / weight, floor)
    say, steps = weight**SAY_POWER / (weight**SAY_POWER).sum(), np.diff(np.eye(len(found)), axis=0)
    return np.exp(np.linalg.solve(np.diag(say) + tie * steps.T @ steps, say * np.log(found)))


def look_up(brightness, low, high, variances):
    return np.interp(brightness, np.linspace(low, high, len(variances)), variances)
