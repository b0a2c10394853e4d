"""Packets with a sync word, and the advice for bytes that are not what the user said."""

import struct
import zlib

import numpy as np
import pytest
import soundfile
from scipy.signal import resample_poly

from edgepcg.audio.synthetic import synthetic_heart
from firmware_bridge import BridgeError, LogLine, Lost, Samples, advise, make_decoder
from firmware_bridge.advice import ADVICE_BYTES
from firmware_bridge.decoders.sample_formats import SAMPLE_FORMATS

RATE_HZ = 4000
HEART = synthetic_heart(3.2, RATE_HZ)
SIGNED = np.round(HEART * 20_000).astype("<i2")
TWELVE_BITS = np.round(HEART * 1500 + 2048).astype("<u2")


def in_packets(values, size, pack):
    """``pack`` takes a packet's number and the bytes of its samples."""
    return [pack(at // size, values[at : at + size].tobytes()) for at in range(0, len(values), size)]


def decode(packets, sync, format="s16le", step=333):
    data = b"".join(packets)
    decoder = make_decoder(format, RATE_HZ, sync=bytes.fromhex(sync))
    items = [item for at in range(0, len(data), step) for item in decoder.feed(data[at : at + step])]
    items += decoder.finish()
    audio = np.concatenate([item.values[:, 0] for item in items if isinstance(item, Samples)])
    return audio, [item for item in items if not isinstance(item, Samples)]


@pytest.mark.parametrize(
    ("sync", "size", "pack", "has_extras"),
    [
        ("d2029649", 256, lambda n, data: bytes.fromhex("d2029649") + data, False),
        ("aa55", 1, lambda n, data: b"\xaa\x55" + data, False),
        ("ff", 1, lambda n, data: b"\xff" + data, False),
        ("ff", 64, lambda n, data: b"\xff" + data, False),
        ("aa55", 1, lambda n, data: b"\xaa\x55" + data + bytes([sum(data) % 256]), True),
        ("aa55", 64, lambda n, data: b"\xaa\x55" + struct.pack("<H", n) + data, True),
        ("aa55", 64, lambda n, data: b"\xaa\x55" + struct.pack("<H", len(data)) + data, True),
        ("aa55", 32, lambda n, data: b"\xaa\x55" + bytes([n % 256]) + data + bytes([sum(data) % 256]), True),
        ("a5a5", 128, lambda n, data: b"\xa5\xa5" + struct.pack("<II", n, 32_000 * n + 90_000) + data, True),
        ("aa55", 100, lambda n, data: b"\xaa\x55" + data + struct.pack("<I", zlib.crc32(data)), True),
        ("aa55", 100, lambda n, data: b"\xaa\x55" + data + b"\r\n", True),
    ],
)
@pytest.mark.parametrize(("format", "values"), [("s16le", SIGNED), ("s16be", TWELVE_BITS.astype(">u2"))])
def test_only_the_samples_are_taken_from_a_packet(sync, size, pack, has_extras, format, values):
    audio, others = decode([b"boot ok\r\n", *in_packets(values, size, pack)], sync, format)
    np.testing.assert_array_equal(audio, values)
    assert [isinstance(item, LogLine) for item in others] == [True] * has_extras


def test_the_sync_word_may_turn_up_among_the_samples():
    values = SIGNED.copy()
    values[[30, 500, 501, 5000]] = 0x55AA
    audio, others = decode(in_packets(values, 64, lambda n, data: b"\xaa\x55" + data), "aa55")
    assert (audio.tolist(), others) == (values.tolist(), [])


def test_a_packet_that_lost_a_byte_is_counted_and_a_message_costs_nothing():
    packets = in_packets(SIGNED, 64, lambda n, data: b"\xaa\x55" + data)
    packets[100] = packets[100][:-1]
    packets[150] += b"battery low\r\n"
    audio, others = decode(packets, "aa55")
    np.testing.assert_array_equal(audio, np.delete(SIGNED, slice(6400, 6464)))
    assert others == [Lost(64, "a packet was cut short or garbled")]


def test_packets_may_vary_in_size():
    cuts = np.cumsum(np.random.default_rng(0).integers(20, 90, 200))
    audio, _ = decode([b"SYNC" + part.tobytes() for part in np.split(SIGNED, cuts)], b"SYNC".hex())
    np.testing.assert_array_equal(audio, SIGNED)


def test_a_sync_word_needs_pcm():
    with pytest.raises(BridgeError, match="format of the samples"):
        make_decoder("text", RATE_HZ, sync=b"\xaa")


WITH_HEADER = b"".join(in_packets(TWELVE_BITS, 256, lambda n, data: bytes.fromhex("d2029649") + data))
WITH_COUNTER = b"".join(in_packets(SIGNED, 50, lambda n, data: b"\xaa\x55" + bytes([n % 256]) + data))


@pytest.mark.parametrize(
    ("data", "settings", "words"),
    [
        (TWELVE_BITS.byteswap().tobytes(), ["u16le"], "other byte order. Try --format u16be"),
        (SIGNED.byteswap().tobytes(), ["s16le"], "other byte order. Try --format s16be"),
        (SIGNED.tobytes(), ["s16be"], "other byte order. Try --format s16le"),
        ((SIGNED.astype(int) + 32768).astype("<u2").tobytes(), ["s16le"], "Try --format u16le"),
        (HEART.astype("<f4").tobytes(), ["s16le"], "--format f32le"),
        (SAMPLE_FORMATS["s24le"].encode(HEART), ["s16le"], "--format s24le"),
        (TWELVE_BITS.byteswap().tobytes(), [None], "--format s16be"),
        (SIGNED.tobytes(), [None], "--format s16le"),
        (np.column_stack([SIGNED, -SIGNED]).tobytes(), ["s16le"], "--channels 2"),
        (b"".join(b"ADC:%d\n" % value for value in TWELVE_BITS), ["s16le"], "text. Try --format text"),
        (WITH_HEADER, ["u16le"], "repeating header, d2029649. Try --sync d2029649"),
        (WITH_COUNTER, ["s16le"], "--sync aa55"),
        (WITH_HEADER, [None], "--sync d2029649"),
        (WITH_HEADER, ["u16le", 1, bytes.fromhex("499602d2")], "never comes, but d2029649"),
        (WITH_HEADER, ["u16be", 1, bytes.fromhex("d2029649")], "Try --format u16le"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_the_advice_names_the_option_to_try(data, settings, words):
    assert words in advise(data[:ADVICE_BYTES], *settings)


def test_real_hearts_in_the_right_format_get_no_advice(data_dir):
    paths = (
        sorted(data_dir.glob("circor/**/*.flac"))[::900] + sorted(data_dir.glob("pascal/**/*.flac"))[::150]
    )
    assert paths
    for path in paths:
        audio = np.trim_zeros(soundfile.read(path)[0])[:8192]
        assert audio.any(), path
        for gain, up, down in [(0.9, 1, 2), (0.002, 1, 1), (0.1, 4, 1)]:
            samples = resample_poly(audio, up, down) * gain / np.abs(audio).max()
            for name, format in SAMPLE_FORMATS.items():
                assert advise(format.encode(samples)[:ADVICE_BYTES], name) is None, (path, gain, name)


@pytest.mark.parametrize("channels", [1, 2])
@pytest.mark.parametrize("level", [0, 3, 3000])
def test_silence_and_noise_get_no_advice(level, channels):
    noise = np.random.default_rng(0).normal(2048, level, (4096, channels))
    noise[:, 1:] = 2048
    assert advise(noise.astype("<i2").tobytes(), "s16le", channels) is None
