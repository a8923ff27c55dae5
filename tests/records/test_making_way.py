"""A job rests for the window, but never while that would keep a commit waiting."""

import threading
from contextvars import copy_context

from harvest_desktop.watch import is_hurried, make_way, making_way
from tests.records.helpers import PRODUCT

pytest_plugins = ["tests.records.fixtures"]


def test_only_a_reader_that_a_commit_waits_for_is_hurried(empty):
    seen, writing, may_commit = [], threading.Event(), threading.Event()

    def write():
        with empty.clone() as mine, mine.ledger.transaction():
            mine.products.add(PRODUCT)
            writing.set()
            may_commit.wait()

    def read():
        making_way.set(lambda: seen.append(is_hurried()))
        with empty.ledger.reading():
            make_way()
            writer.start()
            writing.wait()
            make_way()
        make_way()
        may_commit.set()

    writer = threading.Thread(target=write)
    copy_context().run(read)
    writer.join()
    assert seen == [False, True, False]
