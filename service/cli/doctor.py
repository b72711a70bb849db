"""`gnomp-radar doctor`"""

import sys
from typing import Annotated

import typer

from radar_io.errors import InputError
from service.cli._sensor import BaudOption, CardFlags, SerialOption
from service.cli.options import ProfileOption, read_profile, with_flags


@with_flags
def doctor(
    port: Annotated[
        str | None, typer.Argument(metavar="[PORT]", help="The data port of a board without a capture card.")
    ] = None,
    *,
    profile: ProfileOption = None,
    serial: SerialOption = None,
    baud: BaudOption = None,
    card: CardFlags,
) -> None:
    """Find out why no data comes from the radar.

    Give it the options that `capture` had, or those of `listen`. It changes nothing on the devices.
    """
    from radar_io.configs import cfg_commands
    from radar_io.live._port_checks import check_data_port
    from radar_io.live.checks import Finding
    from radar_io.live.doctor import check_serial, diagnose

    link = card.link()
    chirps, commands = None, []
    findings = []
    if profile is None:
        findings.append(Finding("Profile", "Not checked without --profile.", checked=False))
    else:
        try:
            chirps, commands = read_profile(profile, None), cfg_commands(profile)
        except InputError as error:  # the devices can still be checked
            findings.append(Finding.of_error("Profile", error))
    if port is None:
        findings += diagnose(link, chirps, commands, serial)
    else:
        findings += [*check_serial(serial, None, commands), *check_data_port(port, chirps, commands, baud)]
    for topic, found, remedy, checked in findings:
        verdict = "PROBLEM" if remedy is not None else "ok" if checked else "skipped"
        typer.echo(f"{verdict:<9}{topic:<16}{found}")
        if remedy:
            typer.echo(f"{'':<25}{remedy}")
    if problems := sum(finding.remedy is not None for finding in findings):
        sys.exit(f"{problems} problem{'s' * (problems > 1)} found.")
    cable = "" if port else " If there is still no data, reseat the ribbon cable between the two boards."
    typer.echo(f"No problem found.{cable}")
