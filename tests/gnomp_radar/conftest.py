from pathlib import Path

import pytest
from typer.testing import CliRunner

from service.cli import app
from testbed.running import Service

EXAMPLES = Path(__file__).parents[2] / "examples"


@pytest.fixture(scope="session")
def walker_folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("walker")
    arguments = ["simulate", str(EXAMPLES / "walker.toml"), "-o", str(folder / "walker.bin")]
    assert CliRunner().invoke(app, arguments).exit_code == 0
    return folder


@pytest.fixture
def walker(walker_folder, monkeypatch):
    """The current folder holds walker.bin and walker.profile.json."""
    monkeypatch.chdir(walker_folder)


@pytest.fixture(scope="module")
def served(tmp_path_factory):
    with Service("serve", "--state-dir", tmp_path_factory.mktemp("state")) as service:
        yield service
