from kombu import Connection


def test_the_folder_broker_delivers_whole_messages_once_and_in_order(tmp_path):
    options = {
        "transport": "tecweb.ops.broker:Transport",
        "transport_options": {"folder": tmp_path},
    }
    with Connection(**options) as connection, connection.SimpleQueue("q", no_ack=True) as queue:
        (tmp_path / "q" / "0-cut-by-a-power-failure.json").write_text('{"bo')
        (tmp_path / "q" / "0-being-written.partial").write_text('{"bo')
        for number in range(3):
            queue.put(number)
        assert [queue.get_nowait().payload for _ in range(3)] == [0, 1, 2]
        assert queue.qsize() == 0
    assert [path.suffix for path in (tmp_path / "q").iterdir()] == [".partial"]
