"""Keeps the audio on disk, from a thread of its own because an SD card can stall for seconds."""

import contextlib
import io
import os
import threading
import time
from collections import deque
from itertools import groupby
from pathlib import Path
from typing import NamedTuple

import numpy as np

from edgepcg.audio.live.wavfile import GrowingWav, playable_scale, storable
from edgepcg.errors import EdgePCGError

WRITE_EVERY_S = 0.2
SYNC_EVERY_S = 5.0
RETRY_AFTER_S = 30.0
MAX_FILE_S = 3600
MAX_FILE_BYTES = 2**31 - 2**10  # some readers take a WAV's sizes to be signed
MAX_BACKLOG_BYTES = 32 << 20
HURRY_BYTES = 1 << 20
WRITERS_TURN_S = 0.0005
MAX_FILLED_GAP_S = 10.0
CLOSE_WAIT_S = 10.0
# What the entries of the backlog are taken to cost in memory.
SAMPLE_BYTES = 4
BLOCK_BYTES = 200
GAP_BYTES = 32


class Block(NamedTuple):
    """Audio that waits for the disk."""

    samples: np.ndarray
    rate_hz: float


class Recorder:
    """Writes ``heart.wav``, then ``heart-002.wav`` and so on, passing over names that are taken.

    A short gap is filled, so that times in the file match the events. A long one begins a new file.
    """

    def __init__(self, path: Path, *, max_file_s: float = MAX_FILE_S) -> None:
        _check_place(path)
        self._first_path = self._path = path
        self._max_file_s = max_file_s
        self._part = 0
        self._scale = 0.0
        self._file: GrowingWav | None = None
        self._failed_at: float | None = None
        self._last_sample = np.zeros(0)
        self._backlog: list[Block | float] = []  # a number is a gap, in seconds
        self._backlog_bytes = 0
        self._overrun_s = 0.0
        self._lock = threading.Lock()
        self._notices: deque[str] = deque(maxlen=100)
        self._wake = threading.Event()
        self._closing = False
        self._thread = threading.Thread(target=self._work, name="recorder", daemon=True)
        self._thread.start()

    def write(self, samples: np.ndarray, rate_hz: float) -> None:
        """Queue mono audio. This never waits for the disk."""
        self._scale = self._scale or playable_scale(samples)
        with self._lock:
            if self._backlog_bytes > MAX_BACKLOG_BYTES:
                self._overrun_s += len(samples) / rate_hz
            elif len(samples):
                self._backlog.append(Block(storable(samples, self._scale), rate_hz))
                self._backlog_bytes += SAMPLE_BYTES * len(samples) + BLOCK_BYTES
        if self._backlog_bytes > HURRY_BYTES:
            self._wake.set()
            # Input that comes as fast as it is taken, as from a pipe, would leave the writer no turn to run.
            time.sleep(WRITERS_TURN_S)

    def skip(self, seconds: float) -> None:
        """Queue a gap."""
        with self._lock:
            if self._backlog_bytes > MAX_BACKLOG_BYTES:
                self._overrun_s += seconds
            else:
                self._backlog.append(float(seconds))
                self._backlog_bytes += GAP_BYTES

    def take_notices(self) -> list[str]:
        """Return the sentences for the user that have come up since the last call."""
        return [self._notices.popleft() for _ in range(len(self._notices))]

    def close(self) -> None:
        """Write what is queued, and end the file."""
        self._closing = True
        self._wake.set()
        self._thread.join(CLOSE_WAIT_S)
        if self._thread.is_alive():
            self._warn("the disk does not answer, so the end of the recording is missing")

    def _work(self) -> None:
        synced_at = time.monotonic()
        last_round = False
        while not last_round:
            self._wake.wait(WRITE_EVERY_S)
            self._wake.clear()
            last_round = self._closing
            try:
                self._store_backlog()
                if self._file and time.monotonic() - synced_at > SYNC_EVERY_S:
                    self._file.sync()
                    synced_at = time.monotonic()
            except OSError as error:
                self._give_up_for_now(error)
        self._end_file()

    def _store_backlog(self) -> None:
        with self._lock:
            backlog, overrun_s = self._backlog, self._overrun_s
            self._backlog = []
            self._backlog_bytes = 0
            self._overrun_s = 0.0
        if self._failed_at is not None and time.monotonic() - self._failed_at < RETRY_AFTER_S:
            return
        if overrun_s:
            self._warn(f"the disk is too slow, so {overrun_s:.1f} s are missing from the recording")
            backlog.append(overrun_s)
        for format, run in groupby(backlog, _format_of):
            entries = list(run)
            if format:
                blocks = [entry.samples for entry in entries if isinstance(entry, Block)]
                self._store(np.concatenate(blocks), rate_hz=format[0])
            for entry in entries:
                if not isinstance(entry, Block):
                    self._fill_gap(entry)

    def _fill_gap(self, seconds: float) -> None:
        if seconds > MAX_FILLED_GAP_S:
            self._end_file()
        elif self._file:  # zeros would click on a signal with a DC offset
            self._store(self._last_sample.repeat(round(seconds * self._file.rate_hz)), self._file.rate_hz)

    def _store(self, samples: np.ndarray, rate_hz: float) -> None:
        limit = min(round(self._max_file_s * rate_hz), MAX_FILE_BYTES // samples.itemsize)
        while len(samples):
            file = self._file
            is_same_format = file is not None and (file.rate_hz, file.dtype) == (rate_hz, samples.dtype)
            if file is None or not is_same_format or file.samples >= limit:
                self._end_file()
                file = self._file = GrowingWav(self._create(), rate_hz, samples.dtype)
            is_new = file.samples == 0
            room = limit - file.samples
            file.append(samples[:room])
            self._last_sample = samples[-1:].copy()
            samples = samples[room:]
            if is_new:
                self._failed_at = None
                taken = " Earlier files are left as they are." if self._part > 1 else ""
                self._notices.append(f"Recording to {self._path}.{taken}")

    def _create(self) -> io.FileIO:
        """Open the next name that is free."""
        first = self._first_path
        if first.is_char_device():
            return io.FileIO(first, "w")
        while True:
            self._part += 1
            self._path = first if self._part == 1 else first.with_stem(f"{first.stem}-{self._part:03d}")
            with contextlib.suppress(FileExistsError):
                return io.FileIO(self._path, "x")

    def _end_file(self) -> None:
        if file := self._file:
            self._file = None
            file.close()
            if file.samples == 0 and self._part:
                self._part -= 1
                with contextlib.suppress(OSError):
                    self._path.unlink()

    def _give_up_for_now(self, error: OSError) -> None:
        if self._failed_at is None:
            self._warn(
                f"cannot write {self._path}: {error.strerror}. Listening goes on, "
                "and recording starts again once the disk has room"
            )
        self._failed_at = time.monotonic()
        self._end_file()

    def _warn(self, text: str) -> None:
        self._notices.append(f"Warning: {text}.")


def _format_of(entry: Block | float) -> tuple[float, np.dtype] | None:
    return (entry.rate_hz, entry.samples.dtype) if isinstance(entry, Block) else None


def _check_place(path: Path) -> None:
    if path.is_char_device():
        return
    if path.exists() and not path.is_file():
        raise EdgePCGError(f"cannot record to {str(path)!r}: give the name of a file, such as heart.wav")
    if path.suffix.lower() != ".wav":
        raise EdgePCGError(f"cannot record to {str(path)!r}: recordings are WAV, so end the name in .wav")
    if not path.parent.is_dir():
        raise EdgePCGError(f"cannot record to {str(path)!r}: there is no such folder. Create it first")
    if not os.access(path.parent, os.W_OK | os.X_OK):
        raise EdgePCGError(f"cannot record to {str(path)!r}: that folder cannot be written. Choose another")
