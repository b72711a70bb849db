import math
import random
import sqlite3
import time
from contextlib import closing, contextmanager
from functools import partial
from pathlib import Path
from types import SimpleNamespace

import pytest

from gnomp_radar.results import Event, Measurement, Result, Target
from radar_io.errors import InputError
from service.runtime.history import (
    History,
    Span,
    _clock,
    _database,
    _queries,
    count_crossings,
    find_events,
    find_tracks,
)
from service.runtime.outputs.output import close_outputs
from testbed.running import wait_for


def result(time, y_m=None, events=()):
    targets = [] if y_m is None else [Target(1, 0.0, y_m, 0.0, 0.0, y_m, 0.0, 0.0)]
    return Result(Measurement.without_samples("door", 0, time, []), targets, {}, list(events))


def store(folder, results):
    history = History(folder, days=30)
    for each in results:
        history.add_result(each)
    history.start()
    wait_for(lambda: not history.waiting)
    close_outputs([history])


def find(folder, query, span=(), sensor=None, only=None, limit=1000, newest_first=False):
    """All pages."""
    with closing(sqlite3.connect(folder / "history.sqlite")) as connection:
        found, cursor = query(connection, Span(*span), sensor, only, limit, None, newest_first)
        while cursor is not None:
            page, cursor = query(connection, Span(*span), sensor, only, limit, cursor, newest_first)
            found += page
    return found


def test_pages_hold_what_a_plain_filter_finds_even_where_times_are_equal(tmp_path):
    dice = random.Random(0)
    events = [
        Event(dice.randrange(20) / 3, dice.choice("ab"), "leave", number, dice.choice(["x", "' OR 1 --"]))
        for number in range(300)
    ]
    store(tmp_path, [result(0, events=events)])
    events.sort(key=lambda event: event.time)

    for _ in range(60):
        since, until = sorted(dice.randrange(20) / 3 for _ in range(2))
        sensor, zone = dice.choice([None, "a"]), dice.choice([None, "' OR 1 --"])
        expected = [
            each
            for each in events
            if since <= each.time <= until and sensor in (None, each.sensor) and zone in (None, each.zone)
        ]
        query = (tmp_path, find_events, (since, until), sensor, zone, dice.randint(1, 30))
        assert find(*query) == expected == find(*query, newest_first=True)[::-1]


def test_a_path_is_thinned_keeps_its_ends_and_is_cut_to_the_span(tmp_path, monkeypatch):
    """Four seconds at 1 m/s, then a minute of standing."""
    store(tmp_path, [*(result(n / 32, 1 + min(n / 32, 4)) for n in range(64 * 32 + 1)), result(65)])

    (track,) = find(tmp_path, find_tracks)
    (part,) = find(tmp_path, find_tracks, (2, 3))
    monkeypatch.setattr(_queries, "MAX_PATH_POINTS", 5)
    (short,) = find(tmp_path, find_tracks)

    assert [point.time for point in track.path] == [*(n / 4 for n in range(17)), 14, 24, 34, 44, 54, 64]
    assert (part.start, part.end, [point.y_m for point in part.path]) == (0, 64, [3, 3.25, 3.5, 3.75, 4])
    assert (len(short.path), short.path[0].time, short.path[-1].time) == (5, 0, 64)


def test_the_same_id_in_another_run_is_another_track(tmp_path):
    for y_m in (1.0, 2.0, 3.0):
        store(tmp_path, [result(0, y_m), result(1)])

    assert [track.path[0].y_m for track in find(tmp_path, find_tracks, only=1, limit=1)] == [1, 2, 3]


@pytest.fixture
def clock(monkeypatch):
    """Days that pass while the service runs, and days by which the machine's clock is wrong."""
    days = SimpleNamespace(passed=0, wrong=0)
    fake = SimpleNamespace(
        monotonic=lambda: time.monotonic() + days.passed * 86_400,
        time=lambda: time.time() + (days.passed + days.wrong) * 86_400,
    )
    monkeypatch.setattr(_clock, "time", fake)
    return days


@contextmanager
def running(folder):
    """Gives a function that stores results, and returns once expired rows have been looked for."""
    history = History(folder, days=30)
    history.start()

    def add(*results):
        for each in results:
            history.add_result(each)
        wait_for(lambda: not history.waiting)
        history._maintain()

    yield add
    close_outputs([history])


def vanishes(stamp, target=1):
    return result(stamp, events=[Event(stamp, "door", "vanish", target)])


@pytest.mark.parametrize(("before", "after"), [(0, 365), (-60, 0)])
def test_a_step_of_the_clock_deletes_nothing(tmp_path, clock, before, after):
    clock.wrong = before
    with running(tmp_path) as add:
        add(vanishes(0))
        clock.wrong = after
        add(vanishes(1))
    clock.wrong += 365
    with running(tmp_path) as add:
        add(vanishes(2))
    assert [event.time for event in find(tmp_path, find_events)] == [0, 1, 2]


def test_rows_expire_by_when_they_were_stored_whatever_the_sensors_clock_says(tmp_path, clock):
    for day, stamp in [(0, 4e9), (20, 0.0), (31, 1.0)]:
        with running(tmp_path) as add:
            clock.passed = day
            add(result(stamp, 1.0, [Event(stamp, "door", "vanish", 1)]))

    assert [event.time for event in find(tmp_path, find_events)] == [0, 1]
    assert [track.start for track in find(tmp_path, find_tracks)] == [0, 1]
    with closing(sqlite3.connect(tmp_path / "history.sqlite")) as connection:
        assert connection.execute("SELECT count(*) FROM points").fetchone() == (2,)


@pytest.mark.parametrize("page", [0, 1], ids=["found at the start", "found when writing"])
def test_a_damaged_file_is_kept_aside_and_a_new_history_begins(page, tmp_path, caplog):
    store(tmp_path, [result(0, events=[Event(0.0, "door", "vanish", 1)])])
    with (tmp_path / "history.sqlite").open("r+b") as file:
        file.seek(4096 * page)
        file.write(bytes(4096))

    store(tmp_path, [result(1, events=[Event(1.0, "door", "vanish", 2)])])

    # The second page is the only one of the events.
    assert [event.target for event in find(tmp_path, find_events)] == ([2] if page else [1, 2])
    (kept,) = tmp_path.glob("history-damaged-*.sqlite")
    assert kept.name in caplog.text


def test_a_file_of_version_1_opens_whole_and_its_history_goes_on(tmp_path):
    with closing(sqlite3.connect(tmp_path / "history.sqlite")) as connection:
        connection.executescript(Path(__file__).with_name("history-1.sql").read_text())
    history = History(tmp_path, days=math.inf)
    history.add_result(result(9, 7.0, [Event(9.0, "door", "appear", 1)]))
    history.start()
    wait_for(lambda: not history.waiting)
    close_outputs([history])

    assert [(each.time, each.sensor, each.kind, each.zone) for each in find(tmp_path, find_events)] == [
        (0.2, "hall", "appear", None),
        (1.0, "hall", "enter", "door"),
        (pytest.approx(1.4), "hall", "leave", "door"),
        (pytest.approx(1.4), "hall", "vanish", None),
        (9.0, "door", "appear", None),
    ]
    assert [event.track for event in find(tmp_path, partial(find_events, with_tracks=True))] == [
        1,
        1,
        1,
        1,
        2,
    ]
    old, new = ([point.y_m for point in track.path] for track in find(tmp_path, find_tracks))
    assert (old, new) == (pytest.approx([3.2, 3.5, 3.8, 4.1, 4.4]), [7])


def test_a_file_that_cannot_be_opened_at_first_gets_what_waited_and_keeps_its_old_tracks(tmp_path):
    store(tmp_path, [result(0, 1.0, [Event(0.0, "door", "appear", 1)])])
    with closing(sqlite3.connect(tmp_path / "history.sqlite")) as other:
        other.executescript("PRAGMA locking_mode = EXCLUSIVE; BEGIN EXCLUSIVE")
        history = History(tmp_path, days=30)
        history.add_result(result(5, 2.0, [Event(5.0, "door", "appear", 1)]))
        history.start()
        assert history.problem == "database is locked"
    wait_for(lambda: not history.waiting)
    close_outputs([history])

    events = [(event.time, event.kind) for event in find(tmp_path, find_events)]
    assert events == [(0, "appear"), (0, "vanish"), (5, "appear")]
    assert [[point.y_m for point in track.path] for track in find(tmp_path, find_tracks)] == [[1], [2]]


def test_a_later_releases_file_is_refused_and_left_alone(tmp_path):
    with closing(sqlite3.connect(tmp_path / "history.sqlite")) as connection:
        connection.execute("PRAGMA user_version = 3")
    before = (tmp_path / "history.sqlite").read_bytes()

    with pytest.raises(InputError, match="has version 3; this release reads 2"):
        History(tmp_path, days=30)

    assert (tmp_path / "history.sqlite").read_bytes() == before


def test_one_zeroed_page_costs_only_its_own_events(tmp_path, caplog):
    store(tmp_path, [vanishes(float(k), k) for k in range(3000)])
    with closing(sqlite3.connect(tmp_path / "history.sqlite")) as connection:
        (root,) = connection.execute("SELECT rootpage FROM sqlite_schema WHERE name = 'events'").fetchone()
    with (tmp_path / "history.sqlite").open("r+b") as file:
        file.seek(4096 * (root - 1) + 8)
        file.seek(4096 * (int.from_bytes(file.read(4)) - 1))  # the table's last leaf, to which rows are added
        file.write(bytes(4096))

    store(tmp_path, [vanishes(5000.0, 5000)])

    targets = [event.target for event in find(tmp_path, find_events)]
    assert 2850 < len(targets) < 3001
    assert targets == [*range(len(targets) - 1), 5000]
    assert f"{len(targets) - 1}." in caplog.text


def test_rows_beyond_a_damaged_page_are_saved_too(tmp_path):
    store(tmp_path, [vanishes(float(k), k) for k in range(3000)])
    content = bytearray((tmp_path / "history.sqlite").read_bytes())
    page = content.index(b"doorvanish" + (1500).to_bytes(2)) // 4096
    content[4096 * page : 4096 * (page + 1)] = bytes(4096)
    (tmp_path / "history.sqlite").write_bytes(content)
    database = _database.Database(tmp_path / "history.sqlite")
    with pytest.raises(sqlite3.DatabaseError), database.transaction() as connection:
        find_events(connection, Span(), None, None, 5000)
    with closing(database), database.transaction() as connection:
        targets = [event.target for event in find_events(connection, Span(), None, None, 5000)[0]]
    assert 2850 < len(targets) < 3000
    assert (targets[0], targets[-1]) == (0, 2999)


def zero_root(folder, table):
    with closing(sqlite3.connect(folder / "history.sqlite")) as connection:
        found = connection.execute("SELECT rootpage FROM sqlite_schema WHERE name = ?", [table]).fetchone()
    with (folder / "history.sqlite").open("r+b") as file:
        file.seek(4096 * (found[0] - 1) if found else 0)
        file.write(bytes(4096))


@pytest.mark.parametrize("table", ["sqlite_schema", "events", "tracks", "points"])
def test_the_loss_of_a_root_page_costs_no_row(tmp_path, table):
    def walk(k):
        crossing = Event(k + 0.25, "厨房", "cross", 70_000 * k, "door", "in")
        yield result(k, -2.5 * k, [Event(k, "door", "appear", 1), crossing])
        yield vanishes(k + 0.5)

    store(tmp_path, [each for k in range(400) for each in walk(k)])
    events, tracks = find(tmp_path, find_events), find(tmp_path, find_tracks, limit=100)
    zero_root(tmp_path, table)

    store(tmp_path, [result(1000, 1.0), vanishes(1001)])

    assert (len(events), len(tracks)) == (1200, 400)
    assert find(tmp_path, find_events)[:-1] == events
    assert find(tmp_path, find_tracks, limit=100)[:-1] == tracks


def test_a_new_track_never_takes_the_id_of_a_lost_one(tmp_path):
    store(tmp_path, [result(0, 2.0, [Event(0, "door", "appear", 1)]), vanishes(1)])
    zero_root(tmp_path, "tracks")

    store(tmp_path, [result(5, 7.0, [Event(5, "door", "appear", 1)]), vanishes(6)])

    old, _, new, _ = find(tmp_path, partial(find_events, with_tracks=True))
    (track,) = find(tmp_path, find_tracks, limit=100)
    assert old.track != new.track == track.id
    assert {point.y_m for point in track.path} == {7.0}


def test_a_salvage_that_finds_no_space_is_tried_again(tmp_path, monkeypatch):
    store(tmp_path, [vanishes(float(k), k) for k in range(3000)])
    zero_root(tmp_path, "events")
    database = _database.Database(tmp_path / "history.sqlite")
    with pytest.raises(sqlite3.DatabaseError), database.transaction() as connection:
        connection.execute("SELECT * FROM events").fetchall()
    small = _database._connect(database.path)
    small.execute("PRAGMA max_page_count = 30")
    monkeypatch.setattr(_database, "_connect", lambda _: small)

    with pytest.raises(sqlite3.OperationalError, match="full"), database.transaction():
        pass
    small.execute("PRAGMA max_page_count = 1000")
    with closing(database), database.transaction() as connection:
        assert len(find_events(connection, Span(), None, None, 5000)[0]) == 3000


@pytest.mark.parametrize("fault", ["file", "all its files", "tracks", "present"])
def test_a_deleted_file_or_table_is_noticed_and_no_event_is_lost(tmp_path, fault, caplog):
    with running(tmp_path) as add:
        add(vanishes(0))
        if "file" in fault:
            for path in tmp_path.glob("history.sqlite" + "*" * (fault != "file")):
                path.unlink()
        else:
            with closing(sqlite3.connect(tmp_path / "history.sqlite")) as other:
                other.execute(f"DROP TABLE {fault}")
        add(result(1, 2.0), vanishes(2))
        assert [event.time for event in find(tmp_path, find_events)] == [0, 2]
    assert "was deleted" in caplog.text or "is damaged" in caplog.text


def test_the_log_shrinks_once_an_outside_reader_lets_go(tmp_path, monkeypatch):
    monkeypatch.setattr(_database, "MAX_LOG_BYTES", 2**18)
    log = tmp_path / "history.sqlite-wal"
    with running(tmp_path) as add:
        add(*map(vanishes, range(5)))
        with closing(sqlite3.connect(tmp_path / "history.sqlite")) as reader:
            cursor = reader.execute("SELECT * FROM events")
            for k in range(30):
                add(vanishes(k))
            assert log.stat().st_size > 2**19
            cursor.close()
        add()
        assert log.stat().st_size < 2**18


def test_each_event_of_a_second_replay_names_its_own_track_and_comes_first_as_stored(tmp_path):
    for y_m in (1.0, 2.0):
        store(tmp_path, [result(0, y_m, [Event(0.0, "door", "appear", 1)]), vanishes(1.0)])
    events = find(
        tmp_path, partial(find_events, as_stored=True, with_tracks=True), limit=1, newest_first=True
    )
    assert [(event.kind, event.track) for event in events] == [
        ("vanish", 2),
        ("appear", 2),
        ("vanish", 1),
        ("appear", 1),
    ]
    (track,) = find(tmp_path, partial(find_tracks, track=2))
    assert (track.id, track.path[0].y_m) == (2, 2.0)


def test_crossings_are_counted_by_tripwire_direction_and_interval(tmp_path):
    ways = [(5, "a", "in"), (9, "a", "in"), (12, "a", "out"), (31, "a", "in"), (7, "b", "out")]
    store(tmp_path, [result(0, events=[Event(at, "door", "cross", 1, *rest) for at, *rest in ways])])
    with closing(sqlite3.connect(tmp_path / "history.sqlite")) as connection:
        whole, by_ten, from_six = (
            [count[1:] for count in count_crossings(connection, span, None, interval_s, 99)]
            for span, interval_s in [(Span(), None), (Span(), 10), (Span(6, 30), 10)]
        )
    assert whole == [("a", None, 3, 1), ("b", None, 0, 1)]
    assert by_ten == [("a", 0, 2, 0), ("b", 0, 0, 1), ("a", 10, 0, 1), ("a", 30, 1, 0)]
    assert from_six == [("a", 6, 1, 1), ("b", 6, 0, 1)]
