"""A modulator written from 6.3.1.2 and 6.3.1.3, sharing no code with the one under test."""

from itertools import pairwise

import numpy as np

from gen2.frames import Ack, EpcReply, HandleReply, Query, ReqRn, Rn16Reply
from gen2.waveform.receiver import receive

EPC_REPLY = EpcReply(0x3000, f"{0x3074257BF7194E4000001A85:096b}")


def fm0(bits, pilot):
    chips, level = [1, 0] * 12 * pilot + [1, 1, 0, 1, 0, 0, 1, 0, 0, 0, 1, 1], 1
    for bit in bits + "1":
        chips += [1 - level, 1 - level if bit == "1" else level]
        level = chips[-1]
    return chips


def miller(bits, m, pilot):
    halves, phase = [0] * (32 if pilot else 8), 0
    for before, bit in pairwise("x010111" + bits + "1"):
        phase ^= before + bit == "00"
        halves += [phase, phase ^ (bit == "1")]
        phase = halves[-1]
    return [half ^ chip for half in halves for chip in [1, 0] * (m // 2)]


class Air:
    """Frames one after another. Times are µs, and `m` is 1 for FM0."""

    def __init__(self, tari=12.5, rtcal=37.5, blf=256, dr=64 / 3, m=2, pilot=False, clock=0):
        self.tari, self.rtcal, self.dr, self.m, self.pilot = tari, rtcal, dr, m, pilot
        self.tpri, self.clock = 1000 / blf, clock
        self.delimiter, self.pulse, self.drift, self.duty = 12.5, 0.4 * tari, 0, 0.5
        self.now, self.dips, self.chips, self.sent, self.spans = 200, [], [], [], []

    def query(self):
        return Query(dr=int(self.dr > 8), m=self.m.bit_length() - 1, trext=int(self.pilot))

    def command(self, frame, wait=None, preamble=None):
        bits = frame if isinstance(frame, str) else frame.encode()
        start = self.now = self.now + (4 * self.tpri if wait is None else wait)
        self.now += self.delimiter
        self.dips += [start, self.now]
        preamble = isinstance(frame, Query) if preamble is None else preamble
        data = [self.rtcal - self.tari if bit == "1" else self.tari for bit in bits]
        for length in [self.tari, self.rtcal] + [self.tpri * self.dr] * preamble + data:
            self.now += length
            self.dips += [self.now - self.pulse, self.now]
        return self._note(bits, start)

    def reply(self, frame, wait=None, pilot=False):
        bits, pilot = frame if isinstance(frame, str) else frame.encode(), pilot or self.pilot
        start = self.now + (max(self.rtcal, 10 * self.tpri) if wait is None else wait)
        chips = fm0(bits, pilot) if self.m == 1 else miller(bits, self.m, pilot)
        speeds = 1 + self.clock + np.linspace(-self.drift / 2, self.drift / 2, len(chips))
        bounds = start + np.cumsum([0, *(self.tpri / 2 / speeds)])
        edges = bounds[np.flatnonzero(np.diff([0, *chips, 0]))]
        edges[1::2] += (self.duty - 0.5) * self.tpri
        self.chips += edges.tolist()
        self.now = bounds[-1]
        return self._note(bits, start)

    def _note(self, bits, start):
        self.sent.append(bits)
        self.spans.append((start, self.now))
        return self

    def singulate(self, rn=0x1600, query=True):
        if query:
            self.command(self.query()).reply(Rn16Reply(rn))
        self.command(Ack(rn)).reply(EPC_REPLY)
        return self.command(ReqRn(rn)).reply(HandleReply(rn ^ 0x5A5A))

    def samples(self, rate, tag=0.08j, noise=0.002, depth=0.9, reversing=False, seed=1):
        times = np.arange(int((self.now + 300) * rate / 1e6)) * 1e6 / rate
        passed = np.searchsorted(self.dips, times)
        carrier = 1 - depth * (passed & 1)
        if reversing:  # PR-ASK
            carrier = carrier * np.where(passed & 2, -1, 1)
        signal = carrier * (1 + tag * (np.searchsorted(self.chips, times) & 1))
        hiss = np.random.default_rng(seed).standard_normal(2 * len(times)).view(complex)
        return ((signal + noise * hiss) * np.exp(0.7j)).astype(np.complex64)


def heard(samples, rate):
    return list(receive([samples], rate))


def bits_heard(samples, rate):
    return [each.bits or each.problem for each in heard(samples, rate)]
