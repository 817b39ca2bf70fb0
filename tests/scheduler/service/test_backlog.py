from scheduler.service.backlog import Backlog, Request


def add(backlog, connection, number, cell=None):
    older = backlog.add(Request([connection], b"%d" % number, 0.0), cell)
    return older and int(older.payload)


def drain(backlog):
    return [int(backlog.take(more_unread=False).payload) for _ in range(backlog.size)]


def test_connections_take_turns_and_each_keeps_its_order():
    backlog = Backlog()
    for connection, payload in [(b"a", 1), (b"a", 2), (b"a", 3), (b"b", 4), (b"b", 5)]:
        add(backlog, connection, payload)
    assert drain(backlog) == [1, 4, 2, 5, 3]


def test_a_newcomer_goes_ahead_of_the_connection_just_served():
    backlog = Backlog()
    add(backlog, b"flood", 1)
    add(backlog, b"flood", 2)
    backlog.take(more_unread=False)
    add(backlog, b"radio", 3)
    assert drain(backlog) == [3, 2]


def test_only_the_same_cell_on_the_same_connection_is_superseded():
    backlog = Backlog()
    assert add(backlog, b"a", 1, "lab") is None
    assert add(backlog, b"a", 2, "hall") is None
    assert add(backlog, b"b", 3, "lab") is None
    assert add(backlog, b"a", 4, "lab") == 1
    assert drain(backlog) == [4, 3, 2]


def test_a_stream_that_is_catching_up_waits_while_others_are_served():
    backlog = Backlog()
    add(backlog, b"a", 1, "lab")
    add(backlog, b"a", 2, "lab")
    add(backlog, b"b", 3, "hall")
    assert backlog.take(more_unread=True).payload == b"3"
    assert backlog.take(more_unread=True).payload == b"2"  # nothing newer came in between


def test_an_endless_stream_is_still_served():
    backlog = Backlog()
    add(backlog, b"a", 0, "lab")
    served = []
    for frame in range(1, 5000):
        add(backlog, b"a", frame, "lab")
        add(backlog, b"a", frame, "lab")
        served.append(backlog.take(more_unread=True))
    assert any(served)
