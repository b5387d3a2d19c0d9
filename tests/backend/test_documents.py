import pytest

from backend.documents import check_digit, parse_holder
from gen2.errors import UsageError
from tests.support.backend import LINES, ZONE


@pytest.mark.parametrize(("field", "digit"), [("BHF133836", 3), ("230703", 5), ("230704", 6)])
def test_the_thesis_check_digits(field, digit):
    assert check_digit(field) == digit


@pytest.mark.parametrize("typed", ["12345678Z", " 12345678z ", "12.345.678-Z", "12 345 678 Z"])
def test_a_nif_as_people_type_it(typed):
    assert parse_holder(typed) == "12345678Z"


def test_every_wrong_digit_and_every_swap_in_a_nif_is_caught():
    digits = "12345678"
    wrong = {digits[:at] + new + digits[at + 1 :] for at in range(8) for new in "0123456789"}
    wrong |= {digits[:at] + digits[at + 1] + digits[at] + digits[at + 2 :] for at in range(7)}
    for number in wrong - {digits}:
        with pytest.raises(UsageError, match="letter, character 9"):
            parse_holder(number + "Z")


def test_a_foreigners_letter_counts_as_a_digit():
    assert parse_holder("y2345678z") == "Y2345678Z"  # as 12345678
    with pytest.raises(UsageError, match="letter"):
        parse_holder("X2345678Z")


@pytest.mark.parametrize("joint", ["", " ", "\n", "\r\n  "])
def test_the_specimen_zone(joint):
    assert parse_holder(joint.join(LINES).lower()) == ZONE


@pytest.mark.parametrize(
    ("index", "new", "place"),
    [
        (6, "3", "line 1, position 15 .* document number"),
        (31, "5", "line 2, position 7 .* date of birth"),
        (43, "6", "line 2, position 15 .* date of expiry"),
        (20, "1", "line 2, position 30 .* lines 1 and 2"),
        (59, "<", "line 2, position 30"),
        (62, "Ñ", "line 3, position 3 "),
        (0, "P", "line 1, position 1 "),
    ],
)
def test_a_damaged_zone_is_refused_with_the_place(index, new, place):
    with pytest.raises(UsageError, match=place) as caught:
        parse_holder(ZONE[:index] + new + ZONE[index + 1 :])
    assert "ERIKSSON" not in str(caught.value)


def test_a_long_document_number_runs_on_in_the_optional_data():
    # D23145890 weighs 207, and 734 adds 49 + 9 + 4: 269. The composite is found by trial.
    start = "I<UTOD23145890<7349<<<<<<<<<<<" + LINES[1][:-1]
    accepted = []
    for composite in "0123456789":
        try:
            accepted.append(parse_holder(start + composite + LINES[2]))
        except UsageError as error:
            assert "lines 1 and 2" in str(error)
    assert len(accepted) == 1
    with pytest.raises(UsageError, match="line 1, position 19"):
        parse_holder(accepted[0].replace("7349", "7348"))


@pytest.mark.parametrize(
    ("text", "phrase"),
    [
        ("", "neither"),
        ("12345678", "neither"),
        (ZONE[:-1], "89 characters"),
        ("\n".join((LINES[0], LINES[1][1:], LINES[2] + "<")), "line 2 of the zone has 29"),
    ],
)
def test_other_text_is_refused(text, phrase):
    with pytest.raises(UsageError, match=phrase):
        parse_holder(text)
