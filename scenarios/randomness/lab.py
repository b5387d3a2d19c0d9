"""Runs every test on a generator or a file."""

from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, Final, NamedTuple

import numpy as np

from gen2.crypto.entropy import Entropy
from gen2.errors import UsageError
from gen2.randomness.criteria import Criterion, judge_generator, judge_recording
from gen2.randomness.generators import GENERATORS, as_words
from gen2.randomness.gf2 import BitArray
from gen2.randomness.nist import MAX_BITS, NistResult, run_nist
from scenarios.randomness.bitfiles import read_recording

DEFAULT_BITS: Final = 1_000_000
MAX_SEQUENCES: Final = 1000

Progress = Callable[[str, int, int], None] | None


class Assessment(NamedTuple):
    source: str
    description: str
    seed: int | None
    sequences: int
    bits: int  # in each sequence
    nist: list[NistResult]
    gen2: list[Criterion]

    def as_json(self) -> dict[str, Any]:
        nist = [
            {
                "name": result.name,
                "verdict": result.verdict,
                "p_values": result.p_values,
                "applicable": len(result.rows),
                "passed": result.passed,
                "uniformity": result.uniformity,
                "note": "" if result.rows else result.reason,
            }
            for result in self.nist
        ]
        gen2 = [criterion._asdict() for criterion in self.gen2]
        return {"format": 1, **self._asdict(), "nist": nist, "gen2": gen2}


def _check_sizes(bits: int | None, sequences: int | None) -> None:
    for option, value, most in (("bits", bits, MAX_BITS), ("sequences", sequences, MAX_SEQUENCES)):
        if value is not None and not 1 <= value <= most:
            raise UsageError(f"--{option}: {value} is not allowed; use 1 to {most:,}")


def _nist(sequence: Callable[[int], BitArray], count: int, progress: Progress) -> list[NistResult]:
    def each() -> Iterator[BitArray]:
        for number in range(count):
            if progress:
                progress("sequences", number, count)
            yield sequence(number)

    return run_nist(each())


def assess_generator(
    name: str, seed: int, bits: int | None, sequences: int | None, progress: Progress = None
) -> Assessment:
    """Each sequence is that of another freshly powered tag."""
    _check_sizes(bits, sequences)
    generator, entropy = GENERATORS[name], Entropy.from_seed(seed)
    length, count = bits or DEFAULT_BITS, sequences or 1

    def sequence(number: int) -> BitArray:
        words = generator.sequence(entropy.stream(f"sequence {number}"), -(-length // 16))
        return np.unpackbits(words.astype(">u2").view(np.uint8), count=length)

    nist, criteria = _nist(sequence, count, progress), judge_generator(generator, entropy)
    return Assessment(name, generator.title, seed, count, length, nist, criteria)


def assess_file(
    path: Path, bits: int | None, sequences: int | None, progress: Progress = None
) -> Assessment:
    """By default the whole file, in as few sequences as it takes."""
    _check_sizes(bits, sequences)
    recording = read_recording(path)
    count = sequences or (1 if bits else -(-recording.length // MAX_BITS))
    length = bits or min(max(recording.length // count, 1), MAX_BITS)
    if count * length > recording.length:
        raise UsageError(
            f"{path}: {count * length:,} bits are asked for, but it holds {recording.length:,}; "
            "lower --bits or --sequences"
        )
    nist = _nist(lambda number: recording.bits(number * length, length), count, progress)
    criteria = judge_recording(as_words(recording.packed)[: recording.length // 16])
    description = f"{recording.length:,} bits, read as {recording.form}"
    return Assessment(str(path), description, None, count, length, nist, criteria)
