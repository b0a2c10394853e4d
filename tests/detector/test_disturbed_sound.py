"""What a user is told of sound that is noisy, processed or no sound at all."""

from functools import partial

import numpy as np
import pytest
import soundfile
from scipy import signal

import edgepcg
from edgepcg.audio.synthetic import synthetic_heart
from edgepcg.training.datasets import load_set
from edgepcg.training.evaluation.conditions import changed, conditions, sample_of
from edgepcg.training.evaluation.outcomes import stream_all
from edgepcg.training.lineage import fair_models
from edgepcg.training.side_sets import load_side_sets

RATE_HZ = 2000
TIME_S = np.arange(20 * RATE_HZ) / RATE_HZ


def summary_of(audio):
    return edgepcg.analyze(audio, sample_rate=RATE_HZ).summary


def hiss(size):
    return np.random.default_rng(0).normal(0, size, len(TIME_S))


def bell(centre_s, width_s):
    return np.exp(-0.5 * ((TIME_S % 0.85 - centre_s) / width_s) ** 2)


@pytest.mark.parametrize("leak", [0, 0.05])
def test_an_ecg_gets_no_verdict_even_with_a_little_sound_in_it(leak):
    ecg = 0.15 * bell(0.1, 0.025) + bell(0.25, 0.012) - 0.2 * bell(0.28, 0.01) + 0.3 * bell(0.52, 0.045)
    summary = summary_of(ecg + hiss(0.01) + leak * synthetic_heart(20, RATE_HZ, bpm=60 / 0.85))
    assert (summary.label, summary.cause) == ("unsure", "not_a_sound")


def test_a_pulse_wave_gets_no_verdict():
    summary = summary_of(bell(0.25, 0.06) + 0.4 * bell(0.5, 0.08) + hiss(0.003))
    assert (summary.label, summary.cause) == ("unsure", "not_a_sound")


def test_loud_hiss_rules_out_normal_and_is_named():
    heart = synthetic_heart(20, RATE_HZ)
    result = edgepcg.analyze(heart + hiss(1.2 * heart.std()), sample_rate=RATE_HZ)
    assert (result.summary.label, result.summary.cause) == ("unsure", "hiss")
    assert ("noisy", "hiss") in {
        (event.state, event.cause) for event in result.events if event.type == "quality"
    }
    assert len(result.beats) > 20


def test_a_plain_murmur_is_abnormal_under_hiss():
    heart = synthetic_heart(20, RATE_HZ, murmur="holosystolic")
    assert summary_of(heart + hiss(0.7 * heart.std())).label == "abnormal"


def test_a_microphone_that_also_feels_the_chest_move_is_still_a_sound():
    heart = synthetic_heart(20, RATE_HZ)
    rumble = signal.sosfilt(signal.butter(4, 8, fs=RATE_HZ, output="sos"), hiss(1))
    assert summary_of(heart + 3 * heart.std() * rumble / rumble.std()).label == "normal"


@pytest.fixture(scope="module")
def real_walk(data_dir):
    """A person who is presumed healthy stands for 10 s, and then walks for nearly two minutes."""
    audio, rate_hz = soundfile.read(data_dir / "teaching" / "walking.flac")
    assert rate_hz == RATE_HZ
    return audio


def test_a_real_walk_is_no_murmur(real_walk):
    summary = summary_of(real_walk)
    assert (summary.label, summary.cause, summary.abnormal_spans) == ("unsure", "handling", ())


def test_a_murmur_heard_at_rest_still_counts_after_a_long_walk(real_walk):
    at_rest = synthetic_heart(20, RATE_HZ, murmur="holosystolic")
    summary = summary_of(np.concatenate([at_rest * real_walk.std() / at_rest.std(), *[real_walk] * 3]))
    assert summary.label == "abnormal"
    assert summary.abnormal_spans[0] == pytest.approx((0, 20), abs=3)


def test_real_ecgs_get_no_verdict(data_dir):
    sides = load_side_sets(data_dir, load_set(data_dir, "physionet2016"))
    ecgs = [recording for recording in sides if recording.set == "ecg"]
    outcomes = stream_all(fair_models("murmur", ecgs), "ECGs")
    assert np.mean([outcome.got_verdict for outcome in outcomes]) <= 0.02
    named = [outcome.summary for outcome in outcomes if outcome.summary.cause == "not_a_sound"]
    assert {(summary.bpm, summary.rhythm) for summary in named} == {(None, "unsure")}


@pytest.fixture(scope="module")
def found_murmurs(data_dir):
    """Real murmurs that are found when clean, each with a model that never heard its patient."""
    models = sample_of(fair_models("murmur", load_set(data_dir, "circor")), is_abnormal=True, count=50)
    found = [outcome.recording for outcome in stream_all(models, "clean") if outcome.label == "abnormal"]
    return {recording: models[recording] for recording in found}


@pytest.mark.parametrize(
    ("name", "allowed"),
    [
        ("mains buzz at 0 dB", {"abnormal"}),
        ("clicks", {"abnormal"}),
        ("hiss at 10 dB", {"abnormal", "unsure"}),
        ("noise gate", {"abnormal", "unsure"}),
    ],
)
def test_real_murmurs_are_not_lost(name, allowed, found_murmurs, need_program):
    need_program("ffmpeg")
    (condition,) = (condition for condition in conditions(found_murmurs) if condition.name == name)
    outcomes = stream_all(found_murmurs, name, listen=partial(changed, condition.change))
    assert np.mean([outcome.label in allowed for outcome in outcomes]) >= 0.9
