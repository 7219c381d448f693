import numpy as np

from parnlcme.bifurcation.samples import Eigenvalue, Sample
from parnlcme.bifurcation.tracks import label_tracks


def tracks_of(paths, positions):
    """Each path gives a root or None. Returns the set of labels that each receives."""
    roots = [sorted((p(x), i) for i, p in enumerate(paths) if p(x) is not None) for x in positions]
    samples = [
        Sample(
            x,
            x,
            -x / 10,
            "unstable",
            (0.5, 1.5),
            tuple(Eigenvalue(re, 0.01, 1e-12) for re, _ in found),
        )
        for x, found in zip(positions, roots, strict=True)
    ]
    labelled = [
        zip(found, labels, strict=True)
        for found, labels in zip(roots, label_tracks(samples), strict=True)
    ]
    pairs = {(owner, label) for row in labelled for (_, owner), label in row}
    return [{label for owner, label in pairs if owner == index} for index in range(len(paths))]


def test_roots_keep_their_tracks_through_a_crossing():
    assert tracks_of(
        [lambda x: 0.8 + 0.4 * x, lambda x: 1.21 - 0.4 * x], np.linspace(0, 1, 20)
    ) == [{0}, {1}]


def test_tracks_begin_and_end():
    paths = [lambda x: 0.6 if x < 0.5 else None, lambda x: 1.4 if x >= 0.5 else None]
    assert tracks_of(paths, np.linspace(0, 1, 20)) == [{0}, {1}]
