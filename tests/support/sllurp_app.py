"""An application on unmodified sllurp. Importing this skips a module where sllurp is missing."""

from contextlib import contextmanager
from queue import SimpleQueue

import pytest

from tests.support.llrp import WAIT_S, until

sllurp = pytest.importorskip("sllurp.llrp", reason="needs sllurp, from the `test` extra")


class Application:
    """sllurp is not thread-safe, so its own thread makes each call, at the next keepalive."""

    def __init__(self, port, settings):
        config = sllurp.LLRPReaderConfig({"keepalive_interval": 20} | settings)
        self.client = sllurp.LLRPReaderClient("127.0.0.1", port, config)
        self.tags, self._calls = [], SimpleQueue()
        self.client.add_tag_report_callback(lambda _, tags: self.tags.extend(tags))
        self.client.add_message_callback("KEEPALIVE", self._make_calls)

    @property
    def inventorying(self):
        return self.client.llrp.state == sllurp.LLRPReaderState.STATE_INVENTORYING

    @property
    def epcs(self):
        return sorted(tag["EPC"].decode().upper() for tag in self.tags)

    def soon(self, call):
        self._calls.put(call)

    def access(self, operation, epc):
        key, first = f"{type(operation).__name__}OpSpecResult", len(self.tags)
        target = sllurp.C1G2TargetTag(MB=1, Pointer=32, TagMask="F" * len(epc), TagData=epc)
        self.soon(lambda: self.client.start_access_spec(operation, target, stop_after_count=1))
        (tag,) = until(lambda: [tag for tag in self.tags[first:] if key in tag])
        assert tag["EPC"].decode().upper() == epc
        return tag[key]

    def _make_calls(self, *_):
        while self.inventorying and not self._calls.empty():
            self._calls.get()()


@contextmanager
def application(reader, **settings):
    app = Application(reader.port, settings)
    app.client.connect()
    try:
        until(lambda: app.inventorying)
        yield app
        app.soon(app.client.disconnect)
        app.client.join(WAIT_S)
        assert not app.client.is_alive()
    finally:
        app.client.hard_disconnect()
