"""Field arithmetic against Python's integers, and scalar multiplication against two libraries."""

import random

import pytest
from Crypto.PublicKey import ECC
from cryptography.hazmat.primitives.asymmetric import ec

from gen2.crypto.curves import CURVES
from gen2.crypto.fields import Coprocessor, Software
from gen2.crypto.ladders import LADDERS, OffCurve, multiply

P192 = CURVES["p-192"]


def finish(steps):
    while True:
        try:
            next(steps)
        except StopIteration as finished:
            return finished.value


def product(k, point, curve=P192, ladder="co-z", field=None):
    return finish(multiply(field or Software(curve.p), curve, LADDERS[ladder], k, point))


def by_openssl(curve, k):
    numbers = ec.derive_private_key(k, getattr(ec, f"SECP{curve.bits}R1")()).public_key()
    return numbers.public_numbers().x, numbers.public_numbers().y


@pytest.mark.parametrize("ladder", LADDERS)
@pytest.mark.parametrize("name", CURVES)
def test_a_product_equals_the_libraries(name, ladder):
    curve, draw = CURVES[name], random.Random(name + ladder)
    r, k = (draw.randrange(1, curve.order - 1) for _ in range(2))
    point = by_openssl(curve, r)
    found = product(k, point, curve, ladder)
    assert found == by_openssl(curve, r * k % curve.order)
    assert found == (ECC.EccPoint(*point, name.upper()) * k).xy


@pytest.mark.parametrize("name", CURVES)
def test_the_coprocessor_agrees(name):
    curve = CURVES[name]
    k = random.Random(name).getrandbits(96)
    assert product(k, curve.generator, curve, field=Coprocessor(curve.p)) == by_openssl(curve, k)


@pytest.mark.parametrize("ladder", LADDERS)
def test_scalars_at_the_edges(ladder):
    n = P192.order
    for k in (1, 2, 3, 4, 2**191, 2**191 - 1, n // 2, n // 2 + 1, n - 3, n - 2):
        assert product(k, P192.generator, ladder=ladder) == by_openssl(P192, k)
    for k in (0, n - 1, n):
        with pytest.raises(ValueError, match="scalar"):
            product(k, P192.generator, ladder=ladder)


@pytest.mark.parametrize("make", [Coprocessor, lambda p: Software(p, 8)])
@pytest.mark.parametrize("p", [131, 251])
def test_every_pair_of_registers_in_a_small_field(p, make):
    """Far below 2^m, a prime makes unreduced values and second corrections common."""
    field, inverse_of_r = make(p), pow(256, -1, p)
    for a in range(256):
        assert field.leave(a) == a * inverse_of_r % p
        for b in range(256):
            found = field.add(a, b), field.sub(a, b), field.mul(a, b)
            assert all(0 <= each < 256 for each in found)
            wanted = a + b, a - b, a * b * inverse_of_r
            assert [each % p for each in found] == [each % p for each in wanted]
    for a in range(1, p):
        assert field.leave(field.invert(field.enter(a))) == pow(a, -1, p)


def test_omuras_addition_leaves_p_until_the_end():
    field = Coprocessor(P192.p)
    assert field.add(P192.p - 1, 1) == P192.p
    assert field.leave(P192.p) == 0


@pytest.mark.parametrize("word_bits", [8, 16, 32])
def test_software_counts_a_word_by_word_multiplication(word_bits):
    field, s = Software(P192.p, word_bits), 192 // word_bits
    assert field.leave(field.mul(field.enter(7), field.enter(9))) == 63
    assert field.counts["multiplications"] == 4 * (2 * s * s + s)


@pytest.mark.parametrize(
    ("ladder", "steps"),
    [  # k is 1101b. The costs are those published for Jacobian and co-Z formulas.
        ("double-and-add", [8, 11, 8, 8, 11]),
        ("montgomery", [8, *[16, 8] * 3]),
        ("co-z", [8, *[9, 7] * 3]),
    ],
)
def test_multiplications_of_each_point_operation(ladder, steps):
    field = Software(P192.p)
    run = multiply(field, P192, LADDERS[ladder], 0b1101, P192.generator)
    assert [field.take_counts()["field_multiplications"] for _ in run][1:] == steps


def test_the_coprocessors_cycles_by_hand():
    field = Coprocessor(P192.p)
    product(1, P192.generator, ladder="double-and-add", field=field)
    fermat = 191 + (P192.p - 2).bit_count() - 1
    products, sums = 6 + fermat + 6, 4 + 2
    spi, done = (3 + 2) * 192, 1
    assert field.counts["coprocessor_cycles"] == 193 * products + 2 * sums + spi + done


@pytest.mark.parametrize("change", [(0, 1), (1, 0), (P192.p, 0), (0, P192.p)])
def test_a_point_off_the_curve_is_refused(change):
    (x, y), (dx, dy) = P192.generator, change
    with pytest.raises(OffCurve):
        product(5, (x + dx, y + dy))


def add(a, b, p=P192.p):
    """The textbook's affine sum, which never uses the curve's b. None is the point at infinity."""
    if a is None or b is None:
        return a or b
    if a[0] == b[0] and (a[1] + b[1]) % p == 0:
        return None
    rise, run = (3 * a[0] ** 2 - 3, 2 * a[1]) if a == b else (b[1] - a[1], b[0] - a[0])
    slope = rise * pow(run, -1, p)
    x = (slope**2 - a[0] - b[0]) % p
    return x, (slope * (a[0] - x) - a[1]) % p


def times(k, point):
    return add(times(k >> 1, add(point, point)), point if k & 1 else None) if k else None


def test_without_the_check_a_point_off_the_curve_gives_bits_of_the_key():
    p, key = P192.p, random.Random(1).randrange(P192.order - 1)
    # With b = ±2 the curve is singular, and one of the two has p + 1 points, a smooth number.
    node = 1 if pow(3, p // 2, p) != 1 else -1
    x = 5**2 - 2 * node
    point = x, 5 * (x - node)
    with pytest.raises(OffCurve):
        product(key, point)
    answer = product(key, point, P192._replace(b=2 * node))  # a tag that lets it through
    for small in (17, 257, 641):
        base, target = (times((p + 1) // small, each) for each in (point, answer))
        assert [r for r in range(small) if times(r, base) == target] == [key % small]
