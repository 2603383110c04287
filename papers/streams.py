"""A stream of objects like that of the article on the growing neural gas."""

import numpy as np
from sklearn.metrics import adjusted_rand_score

import econbayes as eb

CENTRES = np.array([(1, 1), (9, 1), (1, 5), (9, 5), (5, 0.7), (5, 9.3), (9, 9), (1, 9)])
LIVES = np.array(
    [
        (0, 16),
        (2, 22),
        (8, 45),
        (12, 70),
        (18, 55),
        (35, 100),
        (50, 100),
        (66, 100),
        (25, 60),
        (30, 100),
    ]
)


def article_stream(seed: int, sd: float = 0.4, count: int = 15_000) -> tuple[np.ndarray, ...]:
    """Eight round clusters and two interlocking U shapes, each fed for a part of the stream."""
    rng, time = np.random.default_rng(seed), 100 * np.arange(count)[:, None] / count
    labels = (rng.random((count, 10)) * ((LIVES[:, 0] <= time) & (time < LIVES[:, 1]))).argmax(1)
    points = CENTRES[labels % 8] + sd * rng.standard_normal((count, 2))
    angle, side = np.pi * rng.random(count), np.where(labels == 8, 1, -1)[:, None]
    arcs = 5 + side * (1.5 * np.column_stack([np.cos(angle), np.sin(angle)]) - (0.75, 0.3))
    arcs += sd / 4 * rng.standard_normal((count, 2))
    return np.where(labels[:, None] >= 8, arcs, points), labels


def mean_rand_index(points: np.ndarray, labels: np.ndarray) -> float:
    """On the window of the last 7,500 objects, after every 250."""
    gas, scores = eb.NeuralGas(seed=1), []
    for end in range(250, len(points) + 1, 250):
        gas.partial_fit(points[end - 250 : end])
        held = slice(max(end - 7500, 0), end)
        scores.append(adjusted_rand_score(labels[held], gas.predict(points[held])))
    return float(np.mean(scores))
