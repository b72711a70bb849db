"""What can be checked of the deployment files without a container engine or a network."""

import os
import re
import shlex
import shutil
import socket
import subprocess
import sys
import threading
import tomllib
import zipfile
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path

import pytest
import typer
import yaml
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from gnomp_radar.settings import ENVIRONMENT_PREFIX, Settings
from service.cli import app
from service.cli.options import TOKEN_VARIABLE
from service.runtime.outputs.output import close_outputs
from testbed.running import wait_for

ROOT = Path(__file__).parents[2]
DEPLOY = ROOT / "deploy"
UNITS = sorted((DEPLOY / "systemd").glob("*.service"))
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))
EXTRAS = PROJECT["project"]["optional-dependencies"]
PACKAGES = PROJECT["tool"]["hatch"]["build"]["targets"]["wheel"]["packages"]
COMMANDS = typer.main.get_command(app).commands


def parse(arguments):
    """The values that the real command line reads from these arguments. It raises on any it does not know."""
    name, *flags = arguments
    return COMMANDS[name].make_context(name, flags).params


def tool(name):
    path = shutil.which(name, path=f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}")
    return path or pytest.skip(f"{name} is not installed")


def compose_services():
    text = (DEPLOY / "compose.yaml").read_text(encoding="utf-8")
    return yaml.safe_load(re.sub(r"\$\{\w+:-([^}]*)\}", r"\1", text))["services"]


@pytest.mark.parametrize(
    ("file", "needed"),
    [
        (
            "requirements.txt",
            PROJECT["project"]["dependencies"] + EXTRAS["cluster"] + EXTRAS["mqtt"] + EXTRAS["ros"],
        ),
        ("build-requirements.txt", PROJECT["build-system"]["requires"]),
    ],
)
def test_every_dependency_is_pinned_to_a_version_the_project_accepts(file, needed):
    lines = [line for line in (DEPLOY / file).read_text().splitlines() if not line.startswith("#")]
    assert all(re.fullmatch(r"[\w.-]+==[\w.]+", line) for line in lines)
    pins = dict(line.split("==") for line in lines)
    for requirement in map(Requirement, needed):
        assert pins[canonicalize_name(requirement.name)] in requirement.specifier


def test_every_dependency_states_its_lowest_version():
    users = [each for name in EXTRAS.keys() - {"dev", "peers"} for each in EXTRAS[name]]
    for requirement in map(Requirement, PROJECT["project"]["dependencies"] + users):
        assert ">=" in {specifier.operator for specifier in requirement.specifier}, requirement


def test_dockerfile_passes_hadolint():
    linted = subprocess.run([tool("hadolint"), ROOT / "Dockerfile"], capture_output=True, text=True)
    assert linted.returncode == 0, linted.stdout


def test_wheel_built_from_what_the_image_copies_holds_every_source_file(tmp_path):
    hatchling = tool("hatchling")
    admitted = re.findall(r"^!(.+)", (ROOT / ".dockerignore").read_text(), re.MULTILINE)
    for sources in re.findall(
        r"^COPY (?!--from)(?:--\S+ )?(.+) \S+$", (ROOT / "Dockerfile").read_text(), re.MULTILINE
    ):
        for source in sources.split():
            assert any(Path(source).match(pattern) for pattern in admitted)
            (shutil.copytree if (ROOT / source).is_dir() else shutil.copy)(
                ROOT / source, tmp_path / Path(source).name
            )
    subprocess.run([hatchling, "build", "--target", "wheel"], cwd=tmp_path, check=True, capture_output=True)

    with zipfile.ZipFile(next(tmp_path.glob("dist/*.whl"))) as wheel:
        shipped = set(wheel.namelist())
    files = [path for name in PACKAGES for path in (tmp_path / name).rglob("*") if path.is_file()]
    assert {
        path.relative_to(tmp_path).as_posix() for path in files if "__pycache__" not in path.parts
    } <= shipped
    assert {"service/page/static/index.html", "radar_io/simulator/scenes/cyclist.toml"} <= shipped


@pytest.mark.parametrize("name", ["service", "capture", "listen", "demo"])
def test_compose_gives_commands_that_exist_and_publishes_only_on_loopback(name):
    service = compose_services()[name]
    command = service["command"]
    assert parse(shlex.split(command) if isinstance(command, str) else command)
    assert all(port.startswith("127.0.0.1:") for port in service.get("ports", []))


def test_variables_that_compose_leaves_empty_count_as_unset(monkeypatch):
    unset = parse(["serve"])
    for name, value in compose_services()["service"]["environment"].items():
        monkeypatch.setenv(name, value or "")

    assert parse(["serve"]) == unset


def test_composes_broker_needs_its_password_and_admits_only_who_has_it(tmp_path):
    from testbed.broker import Broker, program

    Mqtt = pytest.importorskip("service.runtime.outputs.mqtt").Mqtt
    port, path = Broker(tmp_path).port, f"{Path(program('mosquitto')).parent}{os.pathsep}{os.environ['PATH']}"
    env = {"PATH": path, "TMPDIR": tmp_path, "MQTT_DATA": tmp_path, "MQTT_LISTENER": f"{port} 127.0.0.1"}
    start = ["sh", DEPLOY / "broker.sh"]
    assert "MQTT_PASSWORD" in subprocess.run(start, env=env, capture_output=True, text=True).stderr

    known, stranger = clients = [Mqtt(f"mqtt://{who}127.0.0.1:{port}") for who in ("radar:pw@", "")]
    with subprocess.Popen(start, env=env | {"MQTT_PASSWORD": "pw"}) as broker:
        try:
            for client in clients:
                client.start()
            assert wait_for(
                lambda: known._client.is_connected() and "Not authorized" in str(stranger.problem)
            )
        finally:
            close_outputs(clients)
            broker.terminate()
    assert all(port.startswith("127.0.0.1:") for port in compose_services()["broker"]["ports"])


def test_capture_sends_to_the_port_and_reads_the_files_that_compose_gives_it():
    service, capture = compose_services()["service"], compose_services()["capture"]
    given = parse(shlex.split(capture["command"]))
    assert f"{given['to'].removeprefix('tcp://')}:5555" in service["ports"]
    assert capture["devices"][0].endswith(f":{given['serial']}")
    assert Path(given["profile"]) == Path(capture["volumes"][-1]["target"])


@pytest.mark.parametrize("unit", UNITS, ids=lambda unit: unit.name)
def test_unit_starts_a_command_that_exists_and_systemd_accepts_it(unit, tmp_path):
    text = unit.read_text()
    values = dict(re.findall(r"^Environment=(\w+)=(.*)", text, re.MULTILINE))
    start = re.search(r"^ExecStart=(.*)", text, re.MULTILINE)[1]
    program, *arguments = shlex.split(re.sub(r"\$\{?(\w+)\}?", lambda match: values[match[1]], start))
    assert parse(arguments)
    assert not re.search(r"^StateDirectory=.*/", text, re.MULTILINE)
    assert re.search(r"^After=.*time-sync.target", text, re.MULTILINE)

    here = tmp_path / unit.name
    here.write_text(text.replace(program, sys.executable))
    checked = subprocess.run([tool("systemd-analyze"), "verify", here], capture_output=True, text=True)
    assert unit.name not in checked.stderr  # an unknown key only warns
    assert checked.returncode == 0, checked.stderr


def test_every_variable_named_for_deployment_is_one_the_service_reads():
    read = {parameter.envvar for parameter in COMMANDS["serve"].params} | {TOKEN_VARIABLE}
    read |= {ENVIRONMENT_PREFIX + key.upper() for key in Settings.model_fields}
    for file in [ROOT / "Dockerfile", ROOT / "docs" / "deployment.md", DEPLOY / "compose.yaml", *UNITS]:
        assert set(re.findall(rf"{ENVIRONMENT_PREFIX}\w+", file.read_text(encoding="utf-8"))) <= read


def healthy(address):
    check = [sys.executable, "-I", DEPLOY / "healthcheck.py"]
    result = subprocess.run(
        check, env=os.environ | {"GNOMP_RADAR_HTTP": address}, capture_output=True, text=True
    )
    assert "Traceback" not in result.stderr
    return {0: True, 1: False}[result.returncode]


@pytest.mark.parametrize(("host", "status"), [("0.0.0.0", 200), ("http://*", 200), ("127.0.0.1", 503)])
def test_health_check_passes_only_while_the_service_is_ready(host, status):
    class Probe(BaseHTTPRequestHandler):
        def do_GET(self):
            self.send_response(status if self.path == "/readyz" else 404)
            self.end_headers()

    with HTTPServer(("127.0.0.1", 0), Probe) as server:
        threading.Thread(target=server.handle_request, daemon=True).start()
        assert healthy(f"{host}:{server.server_port}") == (status == 200)


def test_health_check_fails_when_nothing_answers():
    with socket.socket() as unanswered:
        unanswered.bind(("127.0.0.1", 0))
        assert not healthy(f"127.0.0.1:{unanswered.getsockname()[1]}")
