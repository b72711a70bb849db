"""Arrays in NumPy, MATLAB and HDF5 files, with their axes in any order."""

import contextlib
import itertools
import tracemalloc

import h5py
import numpy as np
import pytest
from scipy.io import loadmat, savemat

from radar_io.configs import load_profile
from radar_io.errors import InputError
from radar_io.profile import REFERENCE
from radar_io.recordings import _arrays, open_recording
from radar_io.recordings._arrays import mat
from tests.radar_io.recordings.written import counts, scene

PROFILE = REFERENCE.replace(samples=48, loops=6)
TARGETS = [(1.2, 0, 0, 150), (7.3, 0, 0.4, 90), (13.6, 0.21, -0.3, 60), (19.1, 0, -0.6, 70)]
CUBE = scene(PROFILE, TARGETS, frames=3)


def matlab_7_3(path, **arrays):
    """As MATLAB writes it: behind a text block, with the axes reversed and complex numbers as pairs."""
    with h5py.File(path, "w", userblock_size=512) as file:
        for name, array in arrays.items():
            pairs = np.rec.fromarrays([array.real.T, array.imag.T], names="real,imag")
            file.create_dataset(name, data=pairs, compression="gzip").attrs["MATLAB_class"] = b"double"
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")


def hdf5(path, **arrays):
    with h5py.File(path, "w") as file:
        for name, array in arrays.items():
            file[f"radar/{name}"] = array


STORES = {
    "a.npy": lambda path, adc, **_: np.save(path, adc),
    "a.npz": np.savez,
    "compressed.npz": np.savez_compressed,
    "a.mat": lambda path, **arrays: savemat(path, arrays, do_compression=True),
    "struct.mat": lambda path, **arrays: savemat(path, {"run": arrays | {"name": "text"}}),
    "7.3.mat": matlab_7_3,
    "a.h5": hdf5,
}


@pytest.fixture
def read(tmp_path):
    def read(values, profile=PROFILE, store="a.npz", **options):
        STORES[store](tmp_path / store, adc=values, time=np.arange(3.0), labels=np.ones((5, 7)))
        return np.array([frame.data for frame in open_recording(tmp_path / store, profile, **options)])

    return read


@pytest.mark.parametrize("store", STORES)
@pytest.mark.parametrize("order", [(0, 1, 2, 3, 4), (4, 1, 3, 2, 0), (3, 2, 0, 4, 1)], ids=str)
@pytest.mark.parametrize("laid_out", [np.ascontiguousarray, np.asfortranarray])
def test_every_store_gives_the_frames_wherever_their_axis_is(read, caplog, store, order, laid_out):
    assert np.array_equal(read(laid_out(CUBE.transpose(order)), store=store), counts(CUBE))
    assert caplog.messages == []


@pytest.mark.parametrize(
    "array",
    [
        CUBE.reshape(3, 6, 8, 48).T,
        CUBE.swapaxes(2, 3).reshape(3, 6, 8, 48),
        CUBE.reshape(3, 12, 4, 48).transpose(3, 1, 2, 0),
        CUBE.reshape(36, 4, 48).swapaxes(0, 1),
        np.moveaxis(CUBE, 3, 0).reshape(4, -1),
        CUBE[:, None, ..., None],
        np.moveaxis(counts(CUBE), 5, 0),
        counts(CUBE).swapaxes(2, 5).astype(np.float32),
    ],
    ids=[
        "channels",
        "channels, receivers slowest",
        "chirps",
        "all chirps",
        "a row for each receiver",
        "axes of length 1",
        "I and Q first",
        "I and Q in the transmitters' place",
    ],
)
def test_joined_and_further_axes_are_understood(read, array):
    assert np.array_equal(read(array), counts(CUBE))


def test_a_loop_stored_with_its_pattern_repeated_is_folded(read):
    assert np.array_equal(read(CUBE[:2].reshape(2, 3, 4, 4, 48)), counts(CUBE[:2]))


def test_real_samples_need_no_axis_for_i_and_q(read):
    assert np.array_equal(read(CUBE.real.T, PROFILE.replace(sampling="real"))[..., 0], CUBE.real)


@pytest.mark.parametrize("store", ["a.npy", "a.npz"])
@pytest.mark.parametrize(
    ("changes", "swap"), [({"loops": 48}, (1, 4)), ({"loops": 4}, (1, 3)), ({"loops": 2}, (1, 2))], ids=str
)
def test_the_data_decides_between_axes_of_one_length(read, store, changes, swap):
    profile = PROFILE.replace(**changes)
    cube = scene(profile, TARGETS)
    assert np.array_equal(read(cube, profile, store), counts(cube))
    assert np.array_equal(read(cube.swapaxes(*swap), profile, store), counts(cube))


@pytest.mark.parametrize(("frames", "loops"), [(2, 6), (4, 6), (6, 6), (3, 4), (3, 2), (1, 48)])
def test_no_scene_leads_to_a_wrong_order(read, frames, loops):
    profile, rng, decided = PROFILE.replace(loops=loops), np.random.default_rng(0), 0
    for seed in range(20):
        movers = rng.uniform([4, -0.4, -0.7, 5], [22, 0.4, 0.7, 100], (rng.choice([1, 2, 4]), 4))
        cube = scene(profile, [*movers, *TARGETS[: seed % 2 * 2]], frames, seed)
        assert np.array_equal(read(cube, profile, "a.npy"), counts(cube))
        with contextlib.suppress(InputError):
            assert np.array_equal(read(cube, profile), counts(cube))
            decided += 1
    assert decided >= 5


@pytest.mark.parametrize("targets", [[], [(9.3, 0.3, 0, 200)]], ids=["noise", "one mover ahead"])
@pytest.mark.parametrize(("loops", "flag"), [(48, "sample,tx,rx,loop"), (4, "rx,tx,loop,sample")])
def test_where_the_data_cannot_decide_a_flag_is_asked_for(read, targets, loops, flag):
    profile = PROFILE.replace(loops=loops)
    cube = scene(profile, targets)
    stored = cube[0].swapaxes(0, 3 if loops == 48 else 2)
    try:
        found = read(stored, profile)
    except InputError as error:
        assert f"axes={flag!r}" in str(error)  # noqa: PT017
    else:
        assert targets
        assert np.array_equal(found, counts(cube))
    assert np.array_equal(read(stored, profile, axes=flag), counts(cube))
    assert np.array_equal(read(cube, profile, "a.npy"), counts(cube))


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"axes": "frame,loop,tx,rx,range"}, "`axes` takes"),
        ({"axes": "frame,loop,rx,tx,sample"}, "in the order"),
        ({"array": "raw"}, "no array 'raw'. It holds 'adc'"),
        ({"profile": PROFILE.replace(samples=64)}, r"\(3, 6, 2, 4, 48\).*\(6, 2, 4, 64\)"),
    ],
)
def test_what_does_not_fit_is_named(read, options, cause):
    with pytest.raises(InputError, match=cause):
        read(CUBE, **options)


def test_among_several_arrays_that_fit_one_must_be_named(tmp_path):
    np.savez(path := tmp_path / "a.npz", before=CUBE[0], after=CUBE[1])
    with pytest.raises(InputError, match=r"'before'.*'after'.*`array`"):
        open_recording(path, PROFILE)
    assert np.array_equal(open_recording(path, PROFILE, array="after")[0].data, counts(CUBE[1]))


def test_an_old_matlab_file_past_the_limit_is_refused_unread(read, monkeypatch):
    monkeypatch.setattr(mat, "MAX_MAT_BYTES", 1000)
    monkeypatch.setattr("scipy.io.loadmat", None)
    with pytest.raises(InputError, match=r"-v7\.3"):
        read(CUBE, store="a.mat")


@pytest.mark.parametrize("store", ["a.npy", "a.npz", "compressed.npz", "7.3.mat", "a.h5"])
def test_a_longer_file_takes_no_more_memory_even_with_frames_last(tmp_path, monkeypatch, store):
    monkeypatch.setattr(_arrays, "_BATCH_BYTES", 2**18)
    monkeypatch.setattr(_arrays.npy, "_BLOCK_BYTES", 2**18)
    peaks = []
    for frames in (15, 150):
        STORES[store](tmp_path / store, adc=np.tile(CUBE.T, frames // 3).copy(order="C"))
        tracemalloc.start()
        try:
            assert sum(1 for _ in open_recording(tmp_path / store, PROFILE)) == frames
            peaks.append(tracemalloc.get_traced_memory()[1])
        finally:
            tracemalloc.stop()
    assert peaks[1] < 1.5 * peaks[0]


@pytest.mark.parametrize("store", ["a.npz", "compressed.npz", "a.mat", "a.h5"])
def test_a_damaged_file_gives_frames_or_a_refusal(tmp_path, store):
    STORES[store](path := tmp_path / store, adc=CUBE[0])
    original, rng = path.read_bytes(), np.random.default_rng(0)
    for _ in range(40):
        content = bytearray(original)
        if store.endswith(".npz"):  # a wrong tag can crash the compiled readers of the others
            content[rng.integers(-200, 300)] ^= 1 << rng.integers(8)
        path.write_bytes(content[: rng.choice([len(content), rng.integers(len(content))])])
        with contextlib.suppress(InputError):
            assert {frame.data.shape for frame in open_recording(path, PROFILE)} == {(*PROFILE.shape, 2)}


def test_the_street_opens_as_published_and_in_every_order(shared, read):
    folder = shared / "captures" / "street"
    profile = load_profile(folder / "profile.json")
    cube = loadmat(folder / "000012.mat")["adcData"].transpose(1, 3, 2, 0).astype(np.complex64)
    assert np.array_equal(open_recording(folder / "000012.mat", profile)[0].data, counts(cube))
    for array in (cube, cube.reshape(255, 8, 128), cube.swapaxes(1, 2).reshape(255, 8, 128)):
        for order in itertools.permutations(range(array.ndim)):
            assert np.array_equal(read(array.transpose(order), profile)[0], counts(cube))


def test_real_clutter_tells_128_loops_from_128_samples(shared, read):
    folder = shared / "captures" / "two-movers"
    profile = load_profile(folder / "profile.cfg")
    samples = open_recording(folder / "adc_data.bin", profile)[0].data
    for order in ((0, 1, 2, 3), (3, 1, 2, 0), (1, 3, 0, 2)):
        assert np.array_equal(read((samples @ [1, 1j]).transpose(order), profile)[0], samples)
