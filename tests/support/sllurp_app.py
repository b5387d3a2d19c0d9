"""An application on unmodified sllurp. Importing this skips a module where sllurp is missing."""

from contextlib import contextmanager
from threading import Lock

import pytest

from tests.support.llrp import WAIT_S, until

sllurp = pytest.importorskip("sllurp.llrp", reason="needs sllurp, from the `test` extra")


class Application(sllurp.LLRPReaderClient):
    """sllurp is not thread-safe, so its thread and the test's take turns."""

    def __init__(self, port, settings):
        super().__init__("127.0.0.1", port, sllurp.LLRPReaderConfig(settings), timeout=WAIT_S)
        self.tags, self.turn = [], Lock()
        self.add_tag_report_callback(lambda _, tags: self.tags.extend(tags))

    def raw_data_received(self, data):
        with self.turn:
            super().raw_data_received(data)

    @property
    def inventorying(self):
        return self.llrp.state == sllurp.LLRPReaderState.STATE_INVENTORYING

    @property
    def epcs(self):
        return sorted(tag["EPC"].decode().upper() for tag in self.tags)

    def access(self, operation, epc):
        key, first = f"{type(operation).__name__}OpSpecResult", len(self.tags)
        target = sllurp.C1G2TargetTag(MB=1, Pointer=32, TagMask="F" * len(epc), TagData=epc)
        with self.turn:
            self.start_access_spec(operation, target, stop_after_count=1)
        (tag,) = until(lambda: [tag for tag in self.tags[first:] if key in tag])
        assert tag["EPC"].decode().upper() == epc
        return tag[key]


@contextmanager
def application(reader, **settings):
    app = Application(reader.port, settings)
    app.connect()
    try:
        until(lambda: app.inventorying)
        yield app
        with app.turn:
            app.disconnect()
        until(lambda: not app.is_alive())
    finally:
        app.hard_disconnect()
