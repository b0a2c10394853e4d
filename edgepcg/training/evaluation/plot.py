"""The reliability plot."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from edgepcg.training.evaluation.figures import Outcomes, by_set, judged
from edgepcg.training.evaluation.measures import reliability

_FEWEST_IN_A_BIN = 5
_MARKERS = "os^Dv"


def plot_reliability(outcomes: Outcomes, path: Path) -> None:
    """Draw, for each set, how often recordings with a given ``p_abnormal`` are truly abnormal."""
    figure = Figure(figsize=(5.2, 5), layout="constrained")
    axes = figure.subplots()
    axes.plot((0, 1), (0, 1), color="0.6", linestyle="--", label="perfect")
    for marker, (name, of_set) in zip(_MARKERS, by_set(judged(outcomes)).items(), strict=False):
        bins = [each for each in reliability(of_set) if each.recordings >= _FEWEST_IN_A_BIN]
        chances, shares, counts = np.reshape(bins, (-1, 3)).T
        errors = np.sqrt(shares * (1 - shares) / counts)
        label = f"{name} ({len(of_set)} recordings)"
        axes.errorbar(chances, shares, errors, marker=marker, capsize=2, label=label)
    axes.set_xlabel("p_abnormal of the summary")
    axes.set_ylabel("Share truly abnormal (± standard error)")
    axes.set_aspect("equal")
    axes.legend(loc="lower right", fontsize="small")
    figure.savefig(path, dpi=110)
