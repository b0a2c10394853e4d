"""Clips of real hearts that end without a verdict, and are heard again."""

import numpy as np
import pytest

from edgepcg import Beat, Detector
from edgepcg.training.datasets import load_set
from edgepcg.training.lineage import fair_models

RATE_HZ = 2000
CLIP_SAMPLES = 3 * RATE_HZ


def hear(clip, model, **options):
    detector = Detector(RATE_HZ, model, **options)
    return detector.push(clip) + detector.flush()


def was_heard_again(events):
    return "second hearing" in events[-1].reason


@pytest.fixture(scope="module")
def heard_again(data_dir):
    """The right label, the sound, the model and the events of each clip that a second hearing decided."""
    recordings = load_set(data_dir, "circor")
    labels = dict.fromkeys([r for r in recordings if r.label == "present"][::2], "abnormal")
    labels |= dict.fromkeys([r for r in recordings if r.label == "absent"][::8], "normal")
    found = []
    for recording, model in fair_models("murmur", list(labels)).items():
        audio = recording.audio()
        for start in range(0, min(len(audio), 5 * CLIP_SAMPLES) - CLIP_SAMPLES + 1, CLIP_SAMPLES):
            clip = audio[start : start + CLIP_SAMPLES]
            if was_heard_again(events := hear(clip, model)):
                found.append((labels[recording], clip, model, events))
    return found


@pytest.mark.parametrize("label", ["normal", "abnormal"])
def test_a_second_hearing_mostly_agrees_with_the_listener(heard_again, label):
    truths = [truth for truth, _, _, events in heard_again if events[-1].label == label]
    assert len(truths) >= 15
    assert truths.count(label) / len(truths) >= 0.75


def test_the_counts_stay_those_of_the_reported_beats(heard_again):
    for *_, events in heard_again:
        summary = events[-1]
        beats = [event for event in events if isinstance(event, Beat)]
        labels = [beat.label for beat in beats]
        assert (summary.beats, summary.normal, summary.abnormal) == (
            len(labels),
            labels.count("normal"),
            labels.count("abnormal"),
        )
        assert (np.diff([beat.end for beat in beats]) > 0).all()


def test_it_leaves_nothing_behind_for_the_next_source(heard_again):
    _, clip, model, events = heard_again[0]
    detector = Detector(RATE_HZ, model)
    assert detector.push(clip) + detector.flush() == events
    assert detector.push(np.zeros(CLIP_SAMPLES)) + detector.flush() == hear(np.zeros(CLIP_SAMPLES), model)
    assert detector.push(clip) + detector.flush() == events


def test_a_clip_with_lost_audio_is_not_heard_again(heard_again):
    for _, clip, model, _ in heard_again[:20]:
        detector = Detector(RATE_HZ, model)
        detector.skip(0.1, "dropped")
        assert not was_heard_again(detector.push(clip) + detector.flush())


def test_no_label_slips_past_a_second_gate(heard_again):
    for _, clip, model, _ in heard_again[:5]:
        assert not was_heard_again(hear(clip, model, gate="chambi"))
