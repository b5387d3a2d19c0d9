"""NIST SP 800-22 against its own results."""

import gmpy2
import numpy as np
import pytest

from gen2.errors import UsageError
from gen2.randomness.gf2 import ranks, shortest_lfsrs
from gen2.randomness.nist import PARAMETERS, NistResult, run_nist


@pytest.fixture(scope="module")
def e():
    with gmpy2.context(precision=1_000_100):
        value = int(gmpy2.floor(gmpy2.mul_2exp(gmpy2.exp(1), 999_998)))
    bits = np.unpackbits(np.frombuffer(value.to_bytes(125_000), np.uint8))
    assert value >> 999_936 == 0xADF85458A2BB4A9A
    assert bits.sum() == 500_029
    return bits


def by_name(*sequences):
    return {result.name: result for result in run_nist(sequences)}


# Appendix B: the test, how many p-values it has, and those that the standard lists, by position.
APPENDIX_B = [
    ("frequency", 1, {0: 0.953749}),
    ("block-frequency", 1, {0: 0.211072}),
    ("cumulative-sums", 2, {0: 0.669887, 1: 0.724266}),
    ("runs", 1, {0: 0.561917}),
    ("longest-run", 1, {0: 0.718945}),
    ("rank", 1, {0: 0.306156}),
    ("dft", 1, {0: 0.847187}),
    ("non-overlapping-template", 148, {0: 0.078790}),
    ("overlapping-template", 1, {0: 0.110434}),
    ("universal", 1, {0: 0.282568}),
    ("approximate-entropy", 1, {0: 0.700073}),
    ("random-excursions", 8, {4: 0.786868}),
    ("random-excursions-variant", 18, {8: 0.826009}),
    ("linear-complexity", 1, {0: 0.826335}),
    ("serial", 2, {0: 0.766182}),
]


def test_the_first_million_bits_of_e(e):
    results = by_name(e)
    assert list(results) == [name for name, _, _ in APPENDIX_B]
    for name, count, listed in APPENDIX_B:
        result = results[name]
        assert (len(result.p_values), result.verdict) == (count, "pass"), name
        assert {at: result.p_values[at] for at in listed} == pytest.approx(listed, abs=1e-6), name
    # The rest come from NIST's reference program, sts.
    excursions = [0.573306, 0.197996, 0.164011, 0.007779, 0.786868, 0.440912, 0.797854, 0.778186]
    assert results["random-excursions"].p_values == pytest.approx(excursions, abs=1e-6)
    assert results["serial"].p_values[1] == pytest.approx(0.462921, abs=1e-6)
    assert sum(results["non-overlapping-template"].p_values) == pytest.approx(67.117057, abs=1e-4)
    assert results["random-excursions-variant"].p_values[17] == pytest.approx(0.59393, abs=1e-6)


@pytest.mark.parametrize(
    ("length", "name", "p_value"),
    [
        (5000, "longest-run", 0.045354),
        (5000, "dft", 0.194366),
        (5000, "cumulative-sums", 0.027731),
        (500_000, "longest-run", 0.475683),
        (500_000, "universal", 0.791608),
        (500_000, "rank", 0.393470),
    ],
)
def test_other_lengths_agree_with_the_reference_program(e, length, name, p_value):
    assert by_name(e[:length])[name].p_values[0] == pytest.approx(p_value, abs=1e-6)


@pytest.mark.parametrize(
    ("length", "applicable"),
    [(0, 0), (99, 0), (100, 3), (128, 5), (1000, 6), (38_911, 7), (38_912, 8), (999_999, 11)],
)
def test_too_short_is_never_a_pass(e, length, applicable):
    skipped = [result for result in run_nist([e[:length]]) if not result.p_values]
    assert len(skipped) == 15 - applicable
    assert {result.verdict for result in skipped} == {"not applicable"}


@pytest.mark.parametrize("bit", [0, 1])
def test_a_stuck_generator_passes_nothing(bit):
    for result in run_nist([np.full(10**6, bit)]):
        assert result.verdict == ("not applicable" if "excursions" in result.name else "fail")
        assert all(0 <= p <= 1 for p in result.p_values)


def test_the_standards_examples_with_other_parameters(e):
    """Sections 2.10.8 and 2.11.8."""
    results = {each.name: each for each in run_nist([e], {"linear-complexity": 1000, "serial": 2})}
    assert results["linear-complexity"].p_values == pytest.approx([0.845406], abs=1e-6)
    assert results["serial"].p_values == pytest.approx([0.843764, 0.561915], abs=1e-6)


@pytest.mark.parametrize("end", ["lowest", "highest"])
def test_e_passes_at_either_end_of_each_parameter(e, end):
    results = run_nist([e], {name: getattr(each, end) for name, each in PARAMETERS.items()})
    left_out = {result.name for result in results if result.verdict != "pass"}
    assert left_out == ({"approximate-entropy", "serial"} if end == "highest" else set())
    assert not any(result.rows for result in results if result.name in left_out)


def test_96_of_100_is_the_least_that_passes():
    def verdict(failures):
        return NistResult(
            "", [[0.005 if n < failures else (n + 0.5) / 100 + 0.005] for n in range(100)]
        ).verdict

    assert (verdict(4), verdict(5)) == ("pass", "fail")


def test_p_values_that_bunch_fail_although_each_passes():
    assert NistResult("", [[0.55]] * 100).verdict == "fail"


def test_bytes_are_not_taken_for_bits():
    with pytest.raises(UsageError, match="unpackbits"):
        run_nist([np.arange(256)])


def test_the_standards_lfsr_example():
    """Section 2.10.4: 1101011110001 has linear complexity 4."""
    complexity, polynomials = shortest_lfsrs(np.array([[*map(int, "1101011110001")]], np.uint8))
    assert (complexity[0], np.flatnonzero(polynomials[0]).tolist()) == (4, [0, 3, 4])


def test_rank_counts_the_span():
    for rows in np.random.default_rng(1).integers(0, 64, (200, 6), np.uint32):
        span = {0}
        for row in rows.tolist():
            span |= {member ^ row for member in span}
        assert 2 ** ranks(rows[None])[0] == len(span)
