"""Fit dense layers to the features of beats, with scikit-learn."""

import warnings
from collections.abc import Mapping

import numpy as np
from sklearn.exceptions import ConvergenceWarning
from sklearn.linear_model import LogisticRegression
from sklearn.neural_network import MLPClassifier

from edgepcg.errors import EdgePCGError
from edgepcg.training.beats import HeardBeats
from edgepcg.training.evaluation.outcomes import truth_of
from edgepcg.training.family import Layers
from edgepcg.training.lineage import person_of
from edgepcg.training.recording import Recording

BEATS_A_RECORDING = 12
PEOPLE_FOR_A_NETWORK = 150
"""With fewer, a linear model does better."""
NETWORKS = 3
HIDDEN_UNITS = 32
EPOCHS = 12
LEAST_SPREAD = 0.05
"""Added to each feature's spread, so that one which hardly varies is not blown up."""

Heard = Mapping[Recording, HeardBeats]


def fit_layers(heard: Heard, seed: int) -> Layers:
    """Fit with each recording, and each label, weighing the same."""
    picked = _pick_beats(heard, seed)
    counts = np.array([len(rows) for rows in picked.values()], int)
    truth = np.repeat([truth_of(recording) for recording in picked], counts).astype(bool)
    if truth.all() or not truth.any():
        raise EdgePCGError(
            "too few recordings of one label have clear beats. See what edgepcg analyze says of them."
        )
    weights = _balanced(np.repeat(1 / counts, counts), truth)

    features = np.concatenate(list(picked.values()))
    centre = features.mean(axis=0)
    spread = features.std(axis=0) + LEAST_SPREAD
    scaled = (features - centre) / spread

    people = {person_of(recording) for recording in picked}
    if len(people) < PEOPLE_FOR_A_NETWORK:
        layers = _fit_linear(scaled, truth, weights)
    else:
        layers = _fit_networks(scaled, truth, weights, seed)
    return _with_scaling_built_in(layers, centre, spread)


def _pick_beats(heard: Heard, seed: int) -> dict[Recording, np.ndarray]:
    rng = np.random.default_rng(seed)
    return {
        recording: rng.permutation(beats.features)[:BEATS_A_RECORDING]
        for recording, beats in heard.items()
        if len(beats.features)
    }


def _balanced(weights: np.ndarray, truth: np.ndarray) -> np.ndarray:
    """Scale the weights so that each label has half of the total, and their mean is 1."""
    label_totals = np.where(truth, weights[truth].sum(), weights[~truth].sum())
    return weights * (len(weights) / 2 / label_totals)


def _fit_linear(scaled: np.ndarray, truth: np.ndarray, weights: np.ndarray) -> Layers:
    linear = LogisticRegression(C=0.003, max_iter=500).fit(scaled, truth, weights)
    return [(linear.coef_.T, linear.intercept_, None)]


def _fit_networks(scaled: np.ndarray, truth: np.ndarray, weights: np.ndarray, seed: int) -> Layers:
    """Fit several, and join them into one that gives their mean logit."""
    networks = [
        MLPClassifier((HIDDEN_UNITS,), alpha=1.0, max_iter=EPOCHS, random_state=seed + number)
        for number in range(NETWORKS)
    ]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)  # stopping early is the point
        for network in networks:
            network.fit(scaled, truth, weights)

    hidden_weights = np.hstack([network.coefs_[0] for network in networks])
    hidden_bias = np.hstack([network.intercepts_[0] for network in networks])
    last_weights = np.vstack([network.coefs_[1] for network in networks]) / NETWORKS
    last_bias = np.mean([network.intercepts_[1] for network in networks], axis=0)
    return [(hidden_weights, hidden_bias, "relu"), (last_weights, last_bias, None)]


def _with_scaling_built_in(layers: Layers, centre: np.ndarray, spread: np.ndarray) -> Layers:
    """Return layers that take the features as they are."""
    weights, bias, activation = layers[0]
    first = (weights / spread[:, None], bias - (centre / spread) @ weights, activation)
    return [first, *layers[1:]]
