"""The shipped recipe on real recordings, each through a model that never heard its person."""

import numpy as np
import pytest
from scipy import signal

from edgepcg.training.datasets import load_set
from edgepcg.training.evaluation import figures, measures
from edgepcg.training.evaluation.outcomes import stream_all
from edgepcg.training.lineage import fair_models


def outcomes_of(recordings, model="murmur", **options):
    models = fair_models(model, recordings)
    assert len(models) == len(recordings)
    return stream_all(models, "test", **options)


@pytest.fixture(scope="module")
def children(data_dir):
    recordings = load_set(data_dir, "circor")
    return [r for r in recordings if r.label == "present"][::4] + [
        r for r in recordings if r.label == "absent"
    ][::18]


@pytest.fixture(scope="module")
def heard_children(children):
    return outcomes_of(children)


def test_finds_the_sounds_and_murmurs_of_children(heard_children):
    assert measures.sound_f1(heard_children) > 0.96
    assert measures.macc(heard_children) > 0.86
    assert np.median([outcome.first_verdict_s or np.inf for outcome in heard_children]) < 6
    assert measures.report_delay_s(heard_children) <= 0.16


def test_another_rate_gives_the_same_labels(heard_children):
    some = heard_children[::6]
    again = outcomes_of(
        [o.recording for o in some], listen=lambda r: (signal.resample_poly(r.audio(), 441, 80), 11025)
    )
    assert sum(first.label != second.label for first, second in zip(some, again, strict=True)) <= 1


def test_sensitivity_orders_the_operating_points(children):
    flagged = [
        {o.recording for o in outcomes_of(children[::3], sensitivity=point) if o.label == "abnormal"}
        for point in ("low", "high")
    ]
    assert flagged[0] < flagged[1]


def test_cinc2016_finds_the_sounds_and_labels_of_adults(data_dir):
    recordings = load_set(data_dir, "physionet2016")
    sample = [r for r in recordings if r.label == "abnormal"][::6] + [
        r for r in recordings if r.label == "normal"
    ][::20]
    outcomes = outcomes_of(sample, "cinc2016")
    assert measures.sound_f1(outcomes) > 0.94
    assert measures.macc(figures.judged(outcomes)) > 0.8


def test_noise_speech_and_lungs_get_no_verdict(data_dir):
    lungs = [recording for recording in load_set(data_dir, "hls-cmds") if recording.label.startswith("lung")]
    assert measures.got_verdict(outcomes_of(load_set(data_dir, "noise") + lungs)) <= 0.01
