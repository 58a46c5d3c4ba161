"""Births over time, split by line of descent."""

import numpy as np

from multireg._kernels.arrays import Floats, Mask, age_last, apply, stack
from multireg._kernels.model.leslie import RateModel
from multireg._kernels.model.projection import births_in_step
from multireg._progress import progress


def generations(model: RateModel, population: Floats, steps: int, count: int) -> Floats:
    """Births (..., generation, step, region). Generation 1 is the daughters of ``population``.

    Each generation is projected apart, and its newborn are put into the next.
    """
    women = np.zeros((count, *population.shape))
    women[0] = population
    births = np.empty((steps, *women.shape[:-2], women.shape[-1]))
    for t in progress(range(steps), "steps"):
        after = model.survivors(women)
        births[t] = model.children.born(births_in_step(model.width, model.fertility, women, after))
        after[1:, ..., 0, :] = apply(np.asarray(model.steps.d[0]), births[t, :-1])
        women = after
    return np.moveaxis(births, (1, 0), (-3, -2))


def type_maternity(model: RateModel, target: list[int], steps: int) -> Floats:
    """The renewal kernel among the target regions, at lags of 1 to ``steps`` steps.

    Births in a target region are counted and followed no further. Births elsewhere are followed, by
    the kernel (F L at k − 1 + F L at k)/2 at a lag of k steps. With child shares a birth counts in
    the mother's state, so F L C stands for F L.
    """
    n = model.fertility.shape[-1]
    elsewhere: Mask = ~np.isin(np.arange(n), target)
    maternity = model.maternity
    each = model.children.worth(maternity.fertility[..., None] * maternity.lived, 2)
    none = np.zeros_like(each[..., :1, :, :])
    kernel = (each + np.concatenate([each[..., 1:, :, :], none], axis=-3)) / 2
    lags = kernel.shape[-3]

    followed = [np.eye(n)[:, target]]
    counted = np.empty((steps, *kernel.shape[:-3], len(target), len(target)))
    for t in progress(range(steps), "steps"):
        recent = stack(followed[: -lags - 1 : -1], -3)
        births = (kernel[..., : recent.shape[-3], :, :] @ recent).sum(axis=-3)
        counted[t] = births[..., target, :]
        followed = [*followed[-lags:], births * elsewhere[:, None]]
    return age_last(counted)
