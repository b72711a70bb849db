"""`gnomp-radar doctor`"""

import sys

import typer

from radar_io.errors import InputError
from service.cli._sensor import CardFlags, SerialOption
from service.cli.options import ProfileOption, read_profile, with_flags


@with_flags
def doctor(*, profile: ProfileOption = None, serial: SerialOption = None, card: CardFlags) -> None:
    """Find out why no data comes from the radar.

    Give it the options that `capture` had. It changes nothing on the devices.
    """
    from radar_io.configs import cfg_commands
    from radar_io.live.checks import Finding
    from radar_io.live.doctor import diagnose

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
    findings += diagnose(link, chirps, commands, serial)
    for topic, found, remedy, checked in findings:
        verdict = "PROBLEM" if remedy is not None else "ok" if checked else "skipped"
        typer.echo(f"{verdict:<9}{topic:<16}{found}")
        if remedy:
            typer.echo(f"{'':<25}{remedy}")
    if problems := sum(finding.remedy is not None for finding in findings):
        sys.exit(f"{problems} problem{'s' * (problems > 1)} found.")
    typer.echo("No problem found. If there is still no data, reseat the ribbon cable between the two boards.")
