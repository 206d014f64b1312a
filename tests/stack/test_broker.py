from concurrent.futures import ThreadPoolExecutor
from urllib.parse import quote

import pytest

from portal.celery import app


@pytest.fixture
def connect(tmp_path):
    return lambda: app.connection_for_write(f"folder://localhost{quote(f'{tmp_path}/dé jà')}")


def test_concurrent_readers_get_each_message_once_and_whole(connect, tmp_path):
    sent = [f"{number:04}" * 5000 for number in range(200)]

    def read():
        with connect() as link, link.SimpleQueue("essai", no_ack=True) as queue:
            return list(iter(lambda: queue.get(timeout=60).payload, "fin"))

    with ThreadPoolExecutor() as threads, connect() as link:
        queue = link.SimpleQueue("essai")
        readers = [threads.submit(read) for _ in range(3)]
        for body in [*sent, "fin", "fin", "fin"]:
            queue.put(body)
        received = [body for reader in readers for body in reader.result()]

    assert sorted(received) == sent
    assert (tmp_path / "dé jà").stat().st_mode & 0o077 == 0


def test_a_file_damaged_by_a_power_cut_is_skipped(connect, tmp_path):
    with connect() as link, link.SimpleQueue("essai", no_ack=True) as queue:
        queue.put("intact")
        (tmp_path / "dé jà/essai/0.json").write_text('{"bo')

        assert queue.get_nowait().payload == "intact"
        assert queue.qsize() == 0
