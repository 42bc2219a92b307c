from contextlib import closing
from pathlib import Path

from processing.jobs import each
from processing.shelf import Shelf


def test_thousands_of_keys_share_one_open_file():
    open_files = len([*Path("/dev/fd").iterdir()])
    with closing(Shelf()) as shelf:
        for number in range(4000):
            shelf.put(number, number % 2000)
        assert len([*Path("/dev/fd").iterdir()]) == open_files + 1
        assert list(shelf.take(7)) == [7, 2007] and list(shelf.take("absent")) == []


def test_processes_read_at_once_without_disturbing_each_other():
    with closing(Shelf()) as shelf:
        for number in range(600):
            shelf.put(bytes([number % 6]) * 20_000, number % 6)
        found = list(each(lambda key: set(shelf.take(key)), range(6), 3, None))
    assert found == [{bytes([key]) * 20_000} for key in range(6)]
