"""Simulated cameras, each drawn at random. They give the noise of a clip, in YCbCr at full size."""

import cv2
import numpy as np

from tools.fit.footage import between, blur, smooth_field

TO_YCC = np.float32([[0.299, 0.587, 0.114], [-0.169, -0.331, 0.5], [0.5, -0.419, -0.081]])
_CROSS = np.float32([[0, 1, 0], [1, 4, 1], [0, 1, 0]]) / 4
_TENT = np.float32(np.outer([1, 2, 1], [1, 2, 1])) / 4


def white_noise(rng, clip, sigma):
    """As in the papers: alike in Y, Cb and Cr, or alike in R, G and B."""
    noise = sigma * rng.standard_normal(clip.shape, np.float32)
    return noise if rng.random() < 0.5 else noise @ TO_YCC.T


def grain(rng, clip, sigma):
    """Gaussian noise, blurred more one way than the other, whose level wanders with brightness."""
    blurs = rng.uniform(0, 0.6) * np.exp(rng.normal(0, 0.12, 2))
    taps = [np.float32([b, 1, b]) / np.hypot(1, b * 2**0.5) for b in blurs]
    logs = rng.normal(0, 0.45, 6) * rng.random() + rng.uniform(-1.6, 1) * np.linspace(-0.5, 0.5, 6)
    curve = np.float32(np.exp(np.interp(range(256), np.linspace(0, 255, 6), logs)))
    follows, chroma_blur, chroma = rng.random() < 0.5, rng.uniform(0, 2), rng.uniform(0.3, 1.1)
    noise = rng.standard_normal(clip.shape, np.float32)
    for field, frame in zip(noise, clip, strict=True):
        level = curve[np.uint8(frame @ TO_YCC[0])]
        field[..., 0] = level * cv2.sepFilter2D(field[..., 0], -1, *taps)
        colour = blur(field[..., 1:], chroma_blur)
        field[..., 1:] = colour * (chroma / colour.std()) * (level[..., None] if follows else 1)
    return sigma * noise


class Sensor:
    """Shot and read noise in a Bayer mosaic, through demosaicing, colour matrix and tone curve."""

    def __init__(self, rng, side):
        self._rng, self._gamma, self._toe = rng, rng.uniform(1.6, 2.6), between(rng, 0.003, 0.08)
        self._read = between(rng, 0.002, 0.6)  # the light at which it equals the shot noise
        self._balance = np.float32([rng.uniform(1.2, 2.6), 1, rng.uniform(1.2, 2.6)])
        crosstalk = rng.uniform(0, 0.5) * rng.uniform(
            [[0, 1, 0], [0.3, 0, 0.4], [0, 1, 0]], [[0, 1.8, 0.5], [0.8, 0, 1], [0.3, 1.8, 0]]
        )
        self._matrix = np.diag(1 + crosstalk.sum(1)) - crosstalk
        rows, columns = np.indices((side, side)) + rng.integers(2, size=(2, 1, 1))
        self._masks = np.float32((rows % 2 + columns % 2)[..., None] == np.arange(3))
        self._guidance = rng.choice([0, 1, rng.random()])  # how far red and blue follow green
        self._bands = rng.uniform(0, 0.25) * (rng.random() < 0.08), rng.permutation([side, 1])
        self._is_skewed, self._shading = rng.random() < 0.6, 1
        if rng.random() < 0.3:  # a lens's dark corners are lifted, or a tone map is local
            radius = np.hypot(*(np.indices((side, side)) / side - rng.uniform(0.2, 0.8, (2, 1, 1))))
            logs = rng.uniform(0, 1) * radius**2 + rng.uniform(0, 0.2) * smooth_field(rng, 3, side)
            self._shading = np.float32(np.exp(logs))

    def noise(self, frame, amount):
        """The tone curve and clipping would shift the mean as well, which is left out."""
        light = cv2.pow(frame * (self._span / 255) + self._black, self._gamma) - self._toe
        raw = np.maximum(cv2.transform(light, np.linalg.inv(self._matrix)), 0)
        variances = (raw + self._read * self._balance) * self._balance
        field = self._rng.standard_normal(frame.shape[:2], np.float32)
        field += self._bands[0] * self._rng.standard_normal(self._bands[1], np.float32)
        mosaic = np.sqrt(np.einsum("yxc,yxc->yx", variances, self._masks)) * field
        noise = cv2.transform(self._demosaic(amount * self._shading * mosaic), self._matrix)
        toned, opposite = self._tone(light + noise), self._tone(light - noise)
        noise = (toned - opposite) / 2
        if self._is_skewed:
            skew = toned - noise - self._tone(light)
            noise += skew - cv2.blur(skew, (15, 15))
        return cv2.transform(noise, TO_YCC)

    def _demosaic(self, mosaic):
        green = cv2.filter2D(mosaic * self._masks[..., 1], -1, _CROSS)
        guide = np.float32(self._guidance) * green
        red, blue = (
            guide + cv2.filter2D((mosaic - guide) * self._masks[..., c], -1, _TENT) for c in (0, 2)
        )
        return cv2.merge([red, green, blue])

    @property
    def _black(self):
        return self._toe ** (1 / self._gamma)

    @property
    def _span(self):
        return (1 + self._toe) ** (1 / self._gamma) - self._black

    def _tone(self, light):
        return cv2.pow(light.clip(0, 1) + self._toe, 1 / self._gamma) * (255 / self._span)


class Processor:
    """A camera's own spatial filtering of noise, its sharpening, and its scaling."""

    def __init__(self, rng, side):
        self._side = side
        self.sensor_side = int(side / between(rng, 1.1, 2.6)) if rng.random() < 0.25 else side
        self._scaler = int(
            rng.choice([cv2.INTER_NEAREST, cv2.INTER_LINEAR, cv2.INTER_CUBIC], p=[0.2, 0.4, 0.4])
        )
        self._luma_blur = rng.uniform(0.3, 1.2) * (rng.random() < 0.7)
        self._chroma_blur = between(rng, 0.6, 6) * (rng.random() < 0.8)
        self._passed = rng.uniform(0, 0.5, 2) * (rng.random(2) < 0.4)  # unfiltered shares
        self._edge = between(rng, 3, 20) * (rng.random() < 0.2)  # it spares edges of this contrast
        self._sharpening = rng.uniform(0, 1.5) * (rng.random() < 0.7), rng.uniform(0.7, 1.8)
        self._chroma_gain = between(rng, 0.4, 1.6)

    def run(self, noise, small):
        luma, chroma, passed = noise[..., 0], noise[..., 1:], np.float32(self._passed[0])
        if self._edge:
            edges = blur(np.abs(small[..., 1] - blur(small[..., 1], 2)), 1.5)
            passed = np.maximum(passed, edges / (edges + self._edge))
        luma = luma * passed + blur(luma, self._luma_blur) * (1 - passed)
        luma = luma + self._sharpening[0] * (luma - blur(luma, self._sharpening[1]))
        share = float(self._passed[1])
        chroma = (
            chroma * share + blur(chroma, self._chroma_blur) * (1 - share)
        ) * self._chroma_gain
        return cv2.resize(np.dstack([luma, chroma]), (self._side,) * 2, interpolation=self._scaler)


def sensor_noise(rng, clip, sigma, is_raw=False):
    """A sensor and its processor, at the gain that gives luma a deviation of about `sigma`."""
    processor = Processor(rng, clip.shape[1])
    side = clip.shape[1] if is_raw else processor.sensor_side
    sensor = Sensor(rng, side)

    def shoot(frame, amount):
        small = cv2.resize(frame, (side, side), interpolation=cv2.INTER_AREA)
        noise = sensor.noise(small, amount)
        return noise if is_raw else processor.run(noise, small)

    amount = float(min(0.01 * sigma / (shoot(clip[0], 0.01)[..., 0].std() + 1e-3), 0.6))
    return np.array([shoot(frame, amount) for frame in clip])


def filter_in_time(rng, clip, noise):
    """A camera's recursive temporal filter, in place. Some give way where the picture changes."""
    memory = rng.uniform(0.1, 0.88)
    tolerance = between(rng, 4, 30) if rng.random() < 0.35 else None
    settled = ((1 - memory) / (1 + memory)) ** 0.5  # the share of the deviation that it leaves
    noise *= min(settled**-0.7, 2)
    noise[0] *= settled if rng.random() < 0.7 else 1  # some clips begin where the filter does
    for time in range(1, len(clip)):
        kept = memory
        if tolerance:
            change = blur(np.abs(clip[time, ..., 1] - clip[time - 1, ..., 1]), 2)[..., None]
            kept = memory / (1 + (change / tolerance) ** 2)
        noise[time] += kept * (noise[time - 1] - noise[time])
