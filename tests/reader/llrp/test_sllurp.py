"""Unmodified sllurp."""

import pytest

from tests.support.llrp import let_pass, until
from tests.support.sllurp_app import application, sllurp


def complaints(caplog):
    """But for sllurp's remark whenever one of its reads happens to end inside a header."""
    return [text for text in caplog.messages if "Too few bytes" not in text]


def test_a_thousand_tags_once_each_and_again_after_reconnecting(reader, caplog):
    made = reader.add(count=1000)
    for _ in range(2):
        with application(reader, report_every_n_tags=1) as app:
            until(lambda: len(app.tags) >= 1000)
            let_pass(reader, 200)
        assert app.epcs == made
    assert not complaints(caplog)


def test_its_defaults_get_silence_until_it_disconnects(reader, caplog):
    made = reader.add(count=20)
    with application(reader) as app:
        let_pass(reader, 1000)
        assert app.tags == [] and "report_every_n_tags" in caplog.text
    assert app.epcs == made


def test_filters_are_a_union(reader):
    made = [reader.add(f"{prefix}{'0' * 22}", count=30) for prefix in ("A1", "B1", "C1")]
    with application(reader, report_every_n_tags=1, tag_filter_mask=["A1", "C"]) as app:
        until(lambda: len(app.tags) >= 60)
        let_pass(reader, 200)
    assert app.epcs == made[0] + made[2]


@pytest.mark.parametrize("session", [0, 2])
def test_write_block_write_lock_and_read(reader, session):
    epc, other = reader.add(count=20)[6:8]
    with application(reader, report_every_n_tags=20, session=session) as app:
        write = sllurp.C1G2Write(MB=3, WriteDataWordCount=1, WriteData=b"\xca\xfe")
        block = sllurp.C1G2BlockWrite(MB=3, WordPtr=1, WriteDataWordCount=2, WriteData=b"food")
        permalock = sllurp.C1G2Lock(LockPayload=sllurp.C1G2LockPayload(1, 4))
        outcomes = [app.access(each, epc)["Result"] for each in (write, block, permalock, write)]
        assert outcomes == [0, 0, 0, 2]
        read = sllurp.C1G2Read(MB=3, WordCount=3)
        assert app.access(read, epc)["ReadData"] == b"\xca\xfefood"
        assert app.access(read, other)["ReadData"] == bytes(6)


def test_antennas_power_mode_and_impinj_extensions(reader, caplog):
    (near,) = reader.add(antenna=3, distance_m=2)
    reader.add(antenna=3, distance_m=8)
    content = dict.fromkeys(["EnableRFPhaseAngle", "EnablePeakRSSI", "EnableRFDopplerFrequency"], 1)
    with application(
        reader,
        report_every_n_tags=1,
        antennas=[1, 3],
        tx_power_dbm=20.0,
        mode_identifier=1002,
        tag_content_selector={"EnableAntennaID": True},
        impinj_search_mode=2,
        impinj_extended_configuration=True,
        impinj_tag_content_selector=content,
    ) as app:
        until(lambda: len(app.tags) > 5)
    assert set(app.epcs) == {near} and not complaints(caplog)
    # 20 dBm, less 31.7 dB each way and 12 dB at the tag.
    assert (app.tags[0]["AntennaID"], app.tags[0]["ImpinjPeakRSSI"]) == (3, -5539)


def test_it_answers_keepalives(reader):
    beats = []
    with application(reader, keepalive_interval=10, report_every_n_tags=1) as app:
        app.add_message_callback("KEEPALIVE", lambda *_: beats.append(1))
        until(lambda: len(beats) > 2)
        made = reader.add()
        assert until(lambda: app.epcs) == made
