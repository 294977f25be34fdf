from contextlib import contextmanager

from quakelife.common.messages import KINDS, notices_to


@contextmanager
def collect_texts():
    """The texts of a block's notices, each once and in order."""
    texts = []

    def sink(notices):
        assert all(notice.code.partition(".")[0] in (*KINDS, "") for notice in notices)
        texts.extend(notice.text for notice in notices if notice.text not in texts)

    with notices_to(sink):
        yield texts
