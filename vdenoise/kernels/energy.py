"""Map how far two planes differ."""

from vdenoise.kernels.jit import F, Floats, kernel
from vdenoise.kernels.maps import SQUARE
from vdenoise.kernels.planes import MARGIN


@kernel
def difference_energy(first: Floats, second: Floats, out: Floats) -> None:
    """Write the mean squared difference of two padded float32 planes, for each square of a map."""
    for i in range(len(out)):
        sums = out[i]
        sums[:] = 0
        for y in range(MARGIN + SQUARE * i, MARGIN + SQUARE * (i + 1)):
            one, other = first[y, MARGIN:], second[y, MARGIN:]
            for j in range(len(sums)):
                for k in range(SQUARE):
                    difference = one[SQUARE * j + k] - other[SQUARE * j + k]
                    sums[j] += difference * difference * F(1 / SQUARE**2)
