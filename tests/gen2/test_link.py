from fractions import Fraction

import pytest

from gen2 import Link, UsageError
from gen2.air.link import ENCODINGS, PROFILES
from gen2.units import US
from tests.support.data import vectors


def close(time, microseconds):
    return time / US == pytest.approx(microseconds, abs=1e-4)


def test_link_profile_vectors():
    for item in vectors("gen2-vectors.json")["link_profiles"]["items"]:
        data1 = item["rtcal_us"] / item["tari_us"] - 1
        encoding = ENCODINGS[item["m"].bit_length() - 1]
        timing = Link(item["tari_us"], data1, item["blf_hz"] / 1000, item["dr"], encoding).timing
        assert float(timing.frt) == item["frt"]
        assert close(timing.trcal, item["trcal_us"])
        t1, t2 = item["t1_us"], item["t2_us"]
        assert close(timing.t1_min, t1["min"]) and close(timing.t1_max, t1["max"])
        assert close(timing.t1, t1["nominal"])
        assert close(timing.t2_min, t2["min"]) and close(timing.t2_max, t2["max"])
        for frame in item["frames"]:
            if frame["name"].endswith("reply"):
                duration = timing.reply_duration(len(frame["bits"]))
            else:
                duration = timing.command_duration(frame["bits"], frame["name"] == "Query")
            assert close(duration, frame["duration_us"]), frame


def test_preamble_vectors():
    for item in vectors("gen2-vectors.json")["preambles"]["items"]:
        timing = Link(encoding=ENCODINGS[item["m"].bit_length() - 1], trext=item["trext"]).timing
        chips = len(item["chips"]) + 2 * item["m"]  # with the dummy bit
        assert close(timing.reply_duration(0), chips * 1000 / 256 / 2)


def test_t4_and_t7():
    assert Link().timing.t4_min == 75 * US
    assert Link().timing.t7_min == 250 * US
    assert PROFILES["slow"].timing.t7_min == 500 * US


@pytest.mark.parametrize(
    ("dr", "blf_khz", "tari_us", "percent"),
    [
        *[("64/3", 500, 6.25, 22), ("64/3", 320, 12.5, 10), ("64/3", 300, 12.5, 12)],
        *[("64/3", 160, 25, 10), ("64/3", 120, 25, 7), ("64/3", 100, 25, 5), ("8", 380, 6.25, 19)],
        *[("8", 320, 6.25, 10), ("8", 300, 6.25, 12), ("8", 200, 6.25, 10), ("8", 160, 12.5, 7)],
        *[("8", 120, 12.5, 7), ("8", 80, 25, 4)],
    ],
)
def test_frequency_tolerance_follows_table_6_9(dr, blf_khz, tari_us, percent):
    assert Link(tari_us, 2, blf_khz, dr).timing.frt == Fraction(percent, 100)


@pytest.mark.parametrize(
    ("settings", "phrase"),
    [
        ({"tari_us": 6}, "6.25 to 25"),
        ({"data1_tari": 2.1}, "1.5 to 2"),
        ({"blf_khz": 700}, "40 to 640"),
        ({"blf_khz": float("nan")}, "40 to 640"),
        ({"blf_khz": 640}, "from 190 to 517"),  # TRcal under 1.1 RTcal
        ({"blf_khz": 160}, "from 190 to 517"),  # over 3 RTcal
        ({"tari_us": 25, "blf_khz": 90}, "from 95 to"),  # over Table 6-9's 225 µs
        ({"encoding": "miller3"}, "unknown"),
    ],
)
def test_forbidden_links(settings, phrase):
    with pytest.raises(UsageError, match=phrase):
        Link(**settings)
