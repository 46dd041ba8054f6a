import numpy as np
from scipy.fft import dctn, idctn

from vdenoise.kernels.gate import LEEWAY, SURE_ODDS

PAD = 16


def rough_log2(x):
    fraction, exponent = np.frexp(x)
    return exponent + 2 * fraction - 2


def rough_exp2(x):
    return 2 ** np.floor(x) * (1 + x % 1)


def tilt(spectrum):
    logs = np.log2(spectrum.reshape(4, 2, 4, 2).sum((1, 3))).ravel()
    return logs - logs.mean()


def gates(change, guess, own, other, hint, gate, spectrum, traits):
    """The 8 x 8 gates of one block."""
    guess = guess.copy()
    guess[0, 0] = 0
    blocks = [change, guess] if len(gate.first) == 35 else [change]
    gains = np.kron(2 ** (traits @ gate.gains).reshape(4, 4), np.ones((2, 2)))
    energies = [block**2 / (spectrum * gains * own) for block in blocks]
    groups = [rough_log2(e.reshape(4, 2, 4, 2).sum((1, 3)) + 1).ravel() for e in energies]
    doubt = rough_log2(other / own + 0.01)
    tilts = np.r_[tilt(spectrum), traits] @ gate.tilt
    hidden = np.maximum(np.r_[doubt, hint, *groups, 1] @ gate.first + tilts, 0)
    *biases, own_slope, guess_slope = np.r_[hidden, doubt, 1] @ gate.second
    side = round(len(biases) ** 0.5)
    terms = gate.terms.reshape(3, 8, 8)
    log_odds = np.kron(np.reshape(biases, (side, side)), np.ones((8 // side, 8 // side))) + terms[2]
    for slope, term, energy in zip((own_slope, guess_slope), terms, energies, strict=False):
        log_odds += (slope + term) * rough_log2(energy + 1)
    odds = rough_exp2(np.clip(log_odds, rough_log2(energies[0] + 1) - LEEWAY, SURE_ODDS))
    return odds / (odds + 1)


def blend(noisy, prediction, maps, overlap, grids, analysis, synthesis, gate, spectrum, traits):
    """The result, and the maps of the noise left and of the mean gate."""
    rows, columns = maps[0].shape
    change, guess = (np.pad(p, PAD, "symmetric") for p in (noisy - prediction, prediction))
    maps = np.pad(maps, [(0, 0), (PAD // 4, PAD // 4), (PAD // 4, PAD // 4)], "edge")
    analysis, synthesis = np.outer(analysis, analysis), np.outer(synthesis, synthesis)
    total, cover, written = np.zeros(change.shape), np.zeros(change.shape), np.zeros(maps.shape)[:2]
    for up, left in grids:
        for y in range(PAD - up, PAD + 4 * rows, 8):
            for x in range(PAD - left, PAD + 4 * columns, 8):
                block, (i, j) = np.s_[y : y + 8, x : x + 8], (-(-y // 4), -(-x // 4))
                own, other, hint = maps[:, i : i + 2, j : j + 2].mean((1, 2))
                coefficients = dctn(change[block] * analysis, norm="ortho")
                predicted = dctn(guess[block], norm="ortho")
                g = gates(coefficients, predicted, own, other, hint, gate, spectrum, traits)
                total[block] += synthesis * idctn(g * coefficients, norm="ortho")
                cover[block] += synthesis * analysis
                covariance = overlap / 2 * own + (1 - overlap / 2) * traits[0] * min(own, other)
                variance = own * g**2 + 2 * covariance * g * (1 - g) + other * (1 - g) ** 2
                written[0, i : i + 2, j : j + 2] += variance.mean() / len(grids)
                written[1, i : i + 2, j : j + 2] += g.mean() / len(grids)
    inside = np.s_[PAD:-PAD, PAD:-PAD]
    return prediction + total[inside] / cover[inside], *written[:, 4:-4, 4:-4]
