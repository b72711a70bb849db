import base64
import json
import random

import pytest

from gnomp_radar.results import Event, Result
from radar_io.errors import InputError
from service.runtime.outputs import output, webhook
from testbed.receiver import DRIPS, NEVER, Receiver
from testbed.running import Service, wait_for
from tests.service import quick


@pytest.fixture
def receiver(monkeypatch):
    monkeypatch.setattr(output, "FIRST_RETRY_S", 0.001)
    monkeypatch.setattr(output, "LAST_RETRY_S", 0.01)
    with Receiver() as receiver:
        yield receiver
        receiver.shutdown()


def send(hook, targets):
    hook.add_result(Result(None, [], {}, [Event(0.0, "default", "appear", target) for target in targets]))


def finish(hook):
    wait_for(lambda: not hook.waiting)
    output.close_outputs([hook])


def test_serve_posts_each_event_and_shows_the_urls_secrets_nowhere(receiver):
    receiver.listen(500)
    url = receiver.url.replace("//", "//me:pass%40word@") + "/hook/sécret?key=a b"
    zones = json.dumps({"a/b?": quick.DOOR})
    with Service("serve", "--webhook", url, "--zones", zones, command=quick.COMMAND) as service:
        quick.play(service, quick.walk())
        shown = service.http.get("/metrics").text + service.http.get("/v1/config").text
        assert service.http.patch("/v1/config", json={"webhook": receiver.url}).status_code == 422
        wait_for(lambda: len(receiver.requests) == 5)

    path, headers, event = receiver.requests[2]
    assert receiver.values("kind") == ["appear", "appear", "enter", "leave", "vanish"]
    assert (path, event["zone"]) == ("/hook/s%C3%A9cret?key=a%20b", "a/b?")
    assert headers["Authorization"] == f"Basic {base64.b64encode(b'me:pass@word').decode()}"
    assert "it answered 500" in service.log
    assert not any(secret in service.log + shown for secret in ("cret", "pass%40", "pass@"))


@pytest.mark.parametrize(
    ("statuses", "posted", "dropped"),
    [
        ([503, 429], [1, 1, 1, 2], 0),
        ([NEVER], [1, 1, 2], 0),
        ([DRIPS], [1, 1, 2], 0),
        ([500] * webhook.ATTEMPTS, [1] * webhook.ATTEMPTS + [2], 1),
        ([404], [1, 2], 1),
        ([307], [1, 2], 1),
    ],
)
def test_an_event_is_repeated_only_while_that_may_help(receiver, statuses, posted, dropped, monkeypatch):
    if {NEVER, DRIPS} & set(statuses):
        monkeypatch.setattr(webhook, "TIMEOUT_S", 1)
    receiver.listen(*statuses)
    hook = webhook.Webhook(receiver.url)
    send(hook, [1, 2])
    hook.start()
    finish(hook)

    assert (receiver.values("target"), hook.dropped, hook.problem) == (posted, dropped, None)


@pytest.mark.parametrize(
    ("asked", "least_s"), [("1", 1), ("86400", 1.5), ("Fri, 31 Dec 2100 23:59:59 GMT", 1.5)]
)
def test_it_waits_as_long_as_the_receiver_asks_within_its_bound(receiver, asked, least_s, monkeypatch):
    monkeypatch.setattr(webhook, "LONGEST_PAUSE_S", 1.5)
    receiver.retry_after = asked
    receiver.listen(429)
    hook = webhook.Webhook(receiver.url)
    send(hook, [1, 2])
    hook.start()
    finish(hook)

    assert (receiver.values("target"), hook.dropped) == ([1, 1, 2], 0)
    assert receiver.times[1] - receiver.times[0] >= least_s


def test_while_the_receiver_is_away_the_newest_events_wait_and_the_rest_are_counted(receiver, monkeypatch):
    monkeypatch.setattr(webhook, "BACKLOG", 3)
    hook = webhook.Webhook(receiver.url)
    hook.start()
    send(hook, [0])
    assert "cannot be reached" in wait_for(lambda: hook.problem)
    send(hook, range(1, 10))
    receiver.listen()
    finish(hook)

    assert (receiver.values("target"), hook.dropped) == ([0, 7, 8, 9], 6)


def test_any_text_is_a_url_or_one_plain_error_that_does_not_repeat_it():
    dice, errors = random.Random(0), []
    pieces = [*"@:/?#[]%. \n\0é", "\udc80", "secret", "::1", "80", "70000", "a" * 70, "http://"]
    for _ in range(3000):
        try:
            webhook.Webhook(
                "http://" * dice.randint(0, 1) + "".join(dice.choices(pieces, k=dice.randint(0, 6)))
            )
        except InputError as error:
            errors.append(str(error))

    assert 1000 < len(errors) < 3000
    assert not any("secret" in error for error in errors)
