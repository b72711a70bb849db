import json
import logging

import pytest

from service.runtime import logs

log = logging.getLogger("service.example")


@pytest.fixture(autouse=True)
def _own_handlers(monkeypatch):
    monkeypatch.setattr(logging.getLogger(), "handlers", [])
    yield
    logging.captureWarnings(False)


def test_a_repeated_message_is_held_back_and_then_counted(capsys, monkeypatch):
    logs.log_for_service("plain")

    for number in range(101):
        if number == 100:
            monkeypatch.setattr(logs, "WINDOW_S", -1)
        log.warning("Refused %d.", number)

    lines = capsys.readouterr().err.splitlines()
    assert len(lines) == logs.BURST + 1
    assert lines[-1].endswith("Refused 100. (95 more like this were not shown.)")


def test_a_peers_text_cannot_forge_a_line(capsys):
    logs.log_for_command()

    log.warning("From %s", "Tür\nReady.\x1b[2J")

    assert capsys.readouterr().err == "Warning: From Tür\\nReady.\\x1b[2J\n"


def test_json_logs_are_one_object_a_line(capsys):
    logs.log_for_service("json")

    log.error("Two\nlines", exc_info=KeyError("why"))

    (line,) = capsys.readouterr().err.splitlines()
    entry = json.loads(line)
    assert (entry["level"], entry["message"], entry["traceback"]) == (
        "error",
        "Two\nlines",
        "KeyError: 'why'",
    )
