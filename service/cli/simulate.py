"""`simulate`: write a scene as a recording, with its profile and its truth."""

import dataclasses
import json
import tempfile
from pathlib import Path
from typing import Annotated

import numpy as np
import typer

from radar_io.errors import InputError


def simulate(
    scene: Annotated[
        str,
        typer.Argument(
            metavar="SCENE", help="A TOML file, or built in: cyclist, people, road, room, walkers."
        ),
    ],
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="FILE.bin", help="The recording.  [default: SCENE.bin, here]"),
    ] = None,
    frames: Annotated[int | None, typer.Option(metavar="N", min=1, help="In place of the scene's.")] = None,
    seed: Annotated[int | None, typer.Option(metavar="N", min=0, help="In place of the scene's.")] = None,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace files that exist.")] = False,
) -> None:
    """Write a simulated recording, its profile and the truth. Several sensors go into one .mcap."""
    from rich.console import Console
    from rich.progress import track

    from radar_io import simulator
    from radar_io.layout import encode_frame
    from radar_io.recordings.saving import save_mcap

    loaded = simulator.load_scene(scene)
    loaded = dataclasses.replace(
        loaded, frames=frames or loaded.frames, seed=loaded.seed if seed is None else seed
    )
    paths = _paths(output or Path(), Path(scene).stem, ".mcap" if loaded.sensors else ".bin")
    if not overwrite and (taken := [path for path in paths if path.exists()]):
        raise InputError(f"{taken[0]} exists. Choose another name with --output, or give --overwrite.")

    # The files take their names only when whole, so an interrupted run spoils no earlier one.
    paths[0].parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=".simulate-", dir=paths[0].parent) as folder:
        recording, profile, truth = drafts = [Path(folder, path.name) for path in paths]
        profile.write_text(loaded.posed_profile.model_dump_json(indent=2) + "\n")
        console = Console(stderr=True)
        shown = track(
            simulator.simulate(loaded),
            "Simulating",
            loaded.frames * len(loaded.sensors or [None]),
            console=console,
            transient=True,
            disable=not console.is_terminal,
        )
        if loaded.sensors:
            save_mcap(recording, shown)
        else:
            with recording.open("wb") as samples:
                for frame in shown:
                    assert isinstance(frame.data, np.ndarray)
                    samples.write(encode_frame(frame.data, frame.profile))
        with truth.open("w") as rows:
            for number in range(loaded.frames):
                targets = [dataclasses.asdict(target) for target in simulator.truth(loaded, number)]
                row = {"frame": number, "time": loaded.profile.time_of(number), "targets": targets}
                print(json.dumps(row | {"ego_velocity_mps": loaded.ego_velocity_mps}), file=rows)
        for draft, path in zip(drafts, paths, strict=True):
            draft.replace(path)
    typer.echo("\n".join(map(str, paths)))


def _paths(output: Path, scene_name: str, suffix: str) -> list[Path]:
    """The recording, its profile and its truth."""
    if output.is_dir():
        output /= f"{scene_name}{suffix}"
    if output.suffix.lower() in {".bin", ".mcap", ".npy", ".pcap"} - {suffix}:
        kind = "raw samples" if suffix == ".bin" else "several sensors to one MCAP file"
        raise InputError(f"simulate writes {kind}, not {output.suffix}. End the name in {suffix}.")
    stem = output.stem if output.suffix.lower() == suffix else output.name
    recording = output if stem != output.name else output.with_name(f"{stem}{suffix}")
    return [recording, output.with_name(f"{stem}.profile.json"), output.with_name(f"{stem}.truth.jsonl")]
