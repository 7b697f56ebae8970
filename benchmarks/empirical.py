"""How like the examples `empirical` draws, and its held-out score against fdasrsf's model.

Run ``python benchmarks/empirical.py FILE...`` on tables of warps; it needs the extra ``peers``.
"""

import sys
from pathlib import Path

import numpy as np
from fdasrsf.utility_functions import invertGamma, randomGamma
from scipy.spatial.distance import cdist, pdist

import warpframe as wf

SPLITS, DRAWS = 10, 500


def root_slopes(paths):
    """Square-root slopes on an even grid."""
    return np.sqrt(np.diff(paths).clip(0))


def likeness(examples):
    """The errors of the covariance and of the mean, and the ratio of the roughness."""
    sampler = wf.make_sampler("empirical", examples=examples)
    drawn, wanted = sampler.sample(50_000, examples.shape[1], rng=0).values, np.cov(examples.T)
    drawn_roughness, own = (np.mean(np.diff(root_slopes(x)) ** 2) for x in (drawn, examples))
    return (
        np.linalg.norm(np.cov(drawn.T) - wanted) / np.linalg.norm(wanted),
        np.abs(drawn.mean(axis=0) - examples.mean(axis=0)).max(),
        drawn_roughness / own,
    )


def energy_scores(drawn, held_out):
    """Of the values, and of the square-root slopes."""
    views = (drawn, held_out), (root_slopes(drawn), root_slopes(held_out))
    return np.array([cdist(x, y).mean() - pdist(x).mean() / 2 for x, y in views])


def principal_component_model(kept):
    """What `fdawarp.gauss_model` draws, given the aligning warps, which are our inverses."""
    aligning = np.ascontiguousarray(wf.invert(kept).T)
    return np.array([invertGamma(warp) for warp in randomGamma(aligning, DRAWS).T])


def held_out_third(examples, rng):
    """The novelty of our draws, and our two scores over fdasrsf's."""
    held_out, kept = np.split(rng.permutation(examples), [len(examples) // 3])
    drawn = wf.make_sampler("empirical", examples=kept).sample(DRAWS, kept.shape[1], rng=rng).values
    new, real = (np.median(cdist(x, kept).min(axis=1)) for x in (drawn, held_out))
    peer = principal_component_model(kept)
    return new / real, *energy_scores(drawn, held_out) / energy_scores(peer, held_out)


if __name__ == "__main__":
    np.random.seed(0)  # noqa: NPY002 (fdasrsf draws from it)
    print(
        "| set | warps | covariance | mean | roughness | novelty | score, values | score, slopes |"
    )
    for file in map(Path, sys.argv[1:]):
        examples, rng = wf.read_warps(file).values, np.random.default_rng(0)
        covariance, mean, roughness = likeness(examples)
        splits = np.array([held_out_third(examples, rng) for _ in range(SPLITS)])
        novelty, values, slopes = splits.mean(axis=0)
        print(
            f"| {file.stem} | {len(examples)} | {covariance:.3f} | {mean:.4f} | {roughness:.2f} "
            f"| {novelty:.2f} | {values:.3f} | {slopes:.3f} |"
        )
