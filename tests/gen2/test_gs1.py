import pytest
from hypothesis import given
from hypothesis import strategies as st

from gen2.errors import UsageError
from gen2.gs1 import from_uri, to_uri

PREFIX = "urn:epc:tag:"
VECTORS = {
    # The examples of GS1's Tag Data Standard
    "3074257BF7194E4000001A85": "sgtin-96:3.0614141.812345.6789",
    "3174257BF4499602D2000000": "sscc-96:3.0614141.1234567890",
    "3274257BF46072000000162E": "sgln-96:3.0614141.12345.5678",
    "3374257BF40C0E400000162E": "grai-96:3.0614141.12345.5678",
    "3474257BF40000000000162E": "giai-96:3.0614141.5678",
    # GS1's online encoder and decoder: the largest serial, and partition 0
    "3036451FD40C0E7FFFFFFFFF": "sgtin-96:1.9521141.012345.274877906943",
    "3000E2009A9040060AF00000": "sgtin-96:0.242668184592.0.25953304576",
    # The README of jlcout/epctagcoder
    "31AC16465751CCD0C2000000": "sscc-96:5.023356789.30200002",
}


@pytest.mark.parametrize(("epc", "uri"), VECTORS.items())
def test_published_vectors(epc, uri):
    assert to_uri(bytes.fromhex(epc)) == PREFIX + uri
    for written in (PREFIX + uri, uri, f" {PREFIX}{uri} ".upper()):
        assert from_uri(written) == bytes.fromhex(epc)


@pytest.mark.parametrize("digits", range(6, 13))
def test_every_scheme_and_partition_agrees_with_epcpy(digits):
    epcpy = pytest.importorskip("epcpy")
    company, figures = "952123456789"[:digits], "98765432109"
    for uri in (
        f"sgtin-96:1.{company}.{figures[: 13 - digits]}.{2**38 - 1}",
        f"sscc-96:2.{company}.{figures[: 17 - digits]}",
        f"sgln-96:0.{company}.{figures[: 12 - digits]}.{2**41 - 1}",
        f"grai-96:7.{company}.{figures[: 12 - digits]}.1",
        f"giai-96:4.{company}.{2**42 - 1}",
    ):
        epc = from_uri(uri)
        assert epcpy.hex_to_tag_encodable(epc.hex()).epc_uri.split(":")[-1] == uri.split(".", 1)[1]
        assert to_uri(epc) == PREFIX + uri


@given(st.integers(0x30, 0x34), st.binary(min_size=11, max_size=11))
def test_whatever_is_shown_as_a_uri_reads_back(header, rest):
    epc = bytes([header]) + rest
    uri = to_uri(epc)
    assert uri is None or from_uri(uri) == epc


@pytest.mark.parametrize(
    "epc",
    [
        "303C83F1B7DD441678901234",  # partition 7
        "3017FFFFFC00000000000001",  # a company prefix of 8 digits where 7 belong
        "3074257BF7FFFFC000000001",  # an item reference of 7 digits where 6 belong
        "3174257BF4499602D2000001",  # an SSCC's last 24 bits are zero
        "E28000000000000000C0FFEE",
        "3074257BF7194E40",
        "",
    ],
)
def test_other_epcs_have_no_uri(epc):
    assert to_uri(bytes.fromhex(epc)) is None


@pytest.mark.parametrize(
    ("uri", "cause"),
    [
        (f"sgtin-96:3.0614141.812345.{2**38}", "does not fit in 38 bits"),
        (f"sgln-96:3.0614141.12345.{2**41}", "does not fit in 41 bits"),
        (f"giai-96:3.0614141.{2**58}", "does not fit in 58 bits"),
        ("sgtin-96:3.0614141.812345.007", "leading zero of the serial 007"),
        ("giai-96:3.0614141.05", "leading zero"),
        ("sgtin-96:8.0614141.812345.1", "filter 8 does not fit"),
        ("sgtin-96:3.0614141.81234.1", "has 5 digits; after a company prefix of 7, write 6"),
        ("sgtin-96:3.06141.81234567.1", "write 6 to 12"),
        ("sgtin-96:3.0614141.812345.", "serial is missing"),
        ("sgtin-96:3.0614141.812345.A1", "4 fields of digits"),
        ("sgtin-96:3.0614141.812345.\u0661", "4 fields of digits"),
        ("sscc-96:3.0614141.1234567890.1", "3 fields of digits"),
        ("urn:epc:tag:sgtin-198:3.0614141.812345.A", "not a tag URI of sgtin-96"),
        ("urn:epc:id:sgtin:0614141.812345.6789", "no filter.*urn:epc:tag:sgtin-96:0.0614141.812"),
    ],
)
def test_a_value_that_does_not_fit_is_an_error(uri, cause):
    with pytest.raises(UsageError, match=cause):
        from_uri(uri)
