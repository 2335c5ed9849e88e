"""Arrays, containers and headerless binary, written by the libraries made for them."""

import json
import struct
import tracemalloc
import wave
import zipfile

import h5py
import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy.io import savemat, wavfile

from ddc_core import ESS
from ddc_tools.captures import CaptureWarning, _problems, open_capture
from ddc_tools.demod import demodulate

X = np.random.default_rng(0).integers(-3000, 3000, (300, 3)).astype(np.int16)


@pytest.mark.parametrize("dtype", ["<i2", ">i2", "<f4", ">f8", "<i8"])
@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize("turned", [False, True])
def test_npy_in_any_layout(tmp_path, dtype, order, turned):
    np.save(tmp_path / "x.npy", np.array(X.T if turned else X, dtype, order=order))
    capture = open_capture(tmp_path / "x.npy", 2)
    assert_array_equal(np.concatenate(list(capture.chunks(77))), X[:, 2])
    assert_array_equal(capture.read(10, -5), X[10:-5, 2])


def test_npy_with_fields_or_a_time_column(tmp_path):
    t = np.arange(300) * 1e-6
    np.save(tmp_path / "a.npy", np.rec.fromarrays([t, X[:, 0]], names="time,probe"))
    np.save(tmp_path / "b.npy", np.c_[t, X[:, 0]])
    for name in "a.npy", "b.npy":
        capture = open_capture(tmp_path / name)
        assert_array_equal(capture.read(), X[:, 0])
        assert capture.fs == 1e6


def test_a_square_matrix_needs_its_axis(tmp_path):
    np.save(tmp_path / "x.npy", X[:3])
    with pytest.raises(ValueError, match="`axis=0`"):
        open_capture(tmp_path / "x.npy", 1)
    assert_array_equal(open_capture(tmp_path / "x.npy", 1, axis=0).read(), X[:3, 1])
    assert_array_equal(open_capture(tmp_path / "x.npy", 1, axis=1).read(), X[1])


@pytest.mark.parametrize(
    ("array", "message"),
    [
        (X[:, 0] * 1j, "complex"),
        (X.reshape(10, 30, 3), "shape"),
        (np.zeros(0), "no channel"),
        (np.array(["a", "b"]), "no channel"),
        (np.array([1, 2, np.nan, 4]), "sample 2: nan.*`skip=3`.*`stop=2`"),
    ],
)
def test_arrays_that_are_no_samples(tmp_path, array, message):
    np.save(tmp_path / "x.npy", array)
    with pytest.raises(ValueError, match=message):
        open_capture(tmp_path / "x.npy", 0)


class Trap:
    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return self.path.touch, ()


def test_nothing_is_unpickled(tmp_path):
    trap = np.array([Trap(tmp_path / "sprung")] * 2)
    np.save(tmp_path / "x.npy", trap)
    np.savez(tmp_path / "x.npz", x=trap)
    np.savez(tmp_path / "mixed.npz", x=trap, one=trap[:1], probe=X[:, 0])
    for name in "x.npy", "x.npz":
        with pytest.raises(ValueError, match="pickled"):
            open_capture(tmp_path / name)
    assert open_capture(tmp_path / "mixed.npz").channel == "probe"
    assert not (tmp_path / "sprung").exists()


def write_hdf5(path, arrays):
    with h5py.File(path, "w") as file:
        for name, value in arrays.items():
            file.create_dataset(name, data=value, compression="gzip" if np.ndim(value) else None)


CONTAINERS = {
    "x.npz": lambda path, arrays: np.savez_compressed(path, **arrays),
    "v5.mat": lambda path, arrays: savemat(path, arrays, do_compression=True),
    "v4.mat": lambda path, arrays: savemat(path, arrays, format="4"),
    "x.h5": write_hdf5,
}


@pytest.mark.parametrize("name", CONTAINERS)
def test_named_arrays_with_a_rate_or_a_time_vector(tmp_path, name):
    path = tmp_path / name
    CONTAINERS[name](path, {"probe": X[:, 0], "forward": X[:, 1], "Fs": 2.5e6, "gain": 3})
    capture = open_capture(path, "forward")
    assert_array_equal(capture.read(), X[:, 1])
    assert (capture.fs, capture.fs_source) == (2.5e6, "'Fs' in the file")
    with pytest.raises(ValueError, match="2 channels"):
        open_capture(path)
    t = np.arange(300) * 4e-9
    CONTAINERS[name](path, {"t": t, "x": X[:, 0]})
    assert open_capture(path).fs == 2.5e8
    CONTAINERS[name](path, {"t": t + 1e-6 * (np.arange(300) >= 100), "x": X[:, 0]})
    with pytest.raises(ValueError, match="sample 100: 't' jumps"):
        open_capture(path)


def test_matlab_structures(tmp_path):
    savemat(tmp_path / "x.mat", {"run": {"adc": X[:, 0], "dt": 1e-6, "note": "cold"}})
    capture = open_capture(tmp_path / "x.mat")
    assert (capture.channel, capture.fs) == ("run.adc", 1e6)


def test_matlab_cells_and_a_structure_of_settings(tmp_path):
    cells = np.empty(2, object)
    cells[:] = [np.array([1.0, -2, 4]), {"data": np.array([3.0, 0, -5])}]
    savemat(tmp_path / "c.mat", {"ch": cells, "setup": {"Ts": 1e-8}})
    first, second = (open_capture(tmp_path / "c.mat", name) for name in (0, "ch{2}.data"))
    assert (first.read().tolist(), second.read().tolist()) == ([1, -2, 4], [3, 0, -5])
    assert first.fs == 1e8


def test_hdf5_units_and_a_group_of_settings(tmp_path):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file["Probe/samples"], file["time"] = [1, -2, 4], [0.0, 0.5, 1.0]
        file["time"].attrs["units"] = "us"
    assert open_capture(tmp_path / "a.h5", "probe").fs == 2e6
    with h5py.File(tmp_path / "b.h5", "w") as file:
        file["data/adc"] = [1, -2, 4]
        file.create_group("meta").attrs["sample_rate"] = 5e6
    assert open_capture(tmp_path / "b.h5").fs == 5e6


def test_matlab_73_reverses_axes_and_stores_an_empty_array_as_its_size(tmp_path):
    with h5py.File(tmp_path / "x.mat", "w", userblock_size=512) as file:
        for name, value in {"m": X[:3].T, "empty": [0, 10], "note": [104, 105]}.items():
            file[name] = value
            file[name].attrs["MATLAB_class"] = np.bytes_("char" if name == "note" else "int16")
        file["empty"].attrs["MATLAB_empty"] = 1
    assert_array_equal(open_capture(tmp_path / "x.mat", "m[1]", axis=0).read(), X[:3, 1])
    with pytest.raises(ValueError, match="has 3 channels"):
        open_capture(tmp_path / "x.mat")


def test_hdf5_takes_the_nearest_rate(tmp_path):
    with h5py.File(tmp_path / "x.h5", "w") as file:
        file.attrs["sample_rate"] = "10 MHz"
        file["slow/adc"], file["fast/data"] = X[:, 0], X[:, 1]
        file["fast"].attrs["XInc"] = 1e-9
        file["fast/loop"] = file["fast"]
    assert open_capture(tmp_path / "x.h5", "/slow/adc").fs == 1e7
    assert open_capture(tmp_path / "x.h5", "data").fs == 1e9


@pytest.mark.parametrize("way", ["link", "storage", "virtual"])
def test_hdf5_opens_no_other_file(tmp_path, way):
    write_hdf5(tmp_path / "other.h5", {"x": X[:, 0]})
    with h5py.File(tmp_path / "x.h5", "w") as file:
        if way == "link":
            file["x"] = h5py.ExternalLink("other.h5", "x")
        elif way == "storage":
            file.create_dataset("x", (50,), "i2", external=[(tmp_path / "other.h5", 0, 100)])
        else:
            layout = h5py.VirtualLayout((300,), "i2")
            layout[:] = h5py.VirtualSource(tmp_path / "other.h5", "x", (300,))
            file.create_virtual_dataset("x", layout)
        file["alias"] = h5py.SoftLink("/x")
    with pytest.raises(ValueError, match="'x' is kept in another file"):
        open_capture(tmp_path / "x.h5")


def test_hdf5_that_was_never_filled_is_refused(tmp_path):
    with h5py.File(tmp_path / "x.h5", "w") as file:
        file.create_dataset("x", (10**13,), "i2", chunks=(100,))[:300] = X[:, 0]
    with pytest.raises(ValueError, match="limit"):
        open_capture(tmp_path / "x.h5")
    with h5py.File(tmp_path / "x.h5", "w") as file:
        file.create_dataset("x", (1000,), "i2", chunks=(100,))[:300] = X[:, 0]
    with pytest.raises(ValueError, match=r"never written.*`stop=300`"):
        open_capture(tmp_path / "x.h5")
    assert_array_equal(open_capture(tmp_path / "x.h5", stop=300).read(), X[:, 0])


@pytest.mark.parametrize("width", [1, 2, 3, 4])
def test_wav_gives_signed_counts(tmp_path, width):
    values = [-(2 ** (8 * width - 1)), -1, 0, 5, 2 ** (8 * width - 1) - 1]
    with wave.open(str(tmp_path / "x.wav"), "wb") as file:
        file.setparams((2, width, 48000, 0, "NONE", ""))
        for value in values:  # Only words of one byte are offset binary.
            word = (value + 128 * (width == 1)).to_bytes(width, "little", signed=width > 1)
            file.writeframes(bytes(width) + word)
    capture = open_capture(tmp_path / "x.wav", 1)
    assert (capture.read().tolist(), capture.fs, capture.bits) == (values, 48000, 8 * width)


def wav(words, width, valid, extensible):
    data = b"".join(int(w).to_bytes(width, "little", signed=width > 1) for w in words)
    tag, bits = (0xFFFE, 8 * width) if extensible else (1, valid)
    form = struct.pack("<HHIIHH", tag, 1, 48000, 48000 * width, width, bits)
    if extensible:
        form += struct.pack("<HHI", 22, valid, 4) + bytes.fromhex(
            "0100000000001000800000aa00389b71"
        )
    chunks = [(b"JUNK", bytes(4)), (b"fmt ", form), (b"data", data)]
    body = b"WAVE" + b"".join(name + struct.pack("<I", len(x)) + x for name, x in chunks)
    return b"RIFF" + struct.pack("<I", len(body)) + body


@pytest.mark.parametrize("extensible", [False, True])
@pytest.mark.parametrize(("width", "valid"), [(1, 6), (2, 12), (2, 14), (2, 16), (3, 18), (4, 24)])
def test_wav_words_that_the_adc_does_not_fill(opened, width, valid, extensible):
    counts = [-(2 ** (valid - 1)), -1, 0, 5, 7, 2 ** (valid - 1) - 1]
    words = [(count << 8 * width - valid) + 128 * (width == 1) for count in counts]
    capture = opened(wav(words, width, valid, extensible))
    assert (capture.read().tolist(), capture.bits) == (counts, valid)


def test_wav_words_that_belie_their_header_are_taken_whole(opened):
    with pytest.warns(CaptureWarning, match="top 14 of 16 bits"):
        assert opened(wav([-8191, 3], 2, 14, True)).read().tolist() == [-8191, 3]


def test_a_spacing_is_the_last_resort_for_the_rate(tmp_path):
    for more, fs in ({}, 1e8), ({"fs": 5e6}, 5e6):
        with h5py.File(tmp_path / "x.h5", "w") as file:
            file.update({"Data": X[:, 0], "Spacing": [1e-8], "BunchSpacing": [25e-9], **more})
        assert open_capture(tmp_path / "x.h5").fs == fs


def write_sigmf(folder, captures=({"core:sample_start": 0},), **fields):
    info = {"datatype": "ri16_be", "sample_rate": 1e6, "num_channels": 3} | fields
    meta = {"global": {f"core:{k}": v for k, v in info.items()}, "captures": captures}
    (folder / "x.sigmf-meta").write_text(json.dumps(meta))
    X.astype(">i2").tofile(folder / "x.sigmf-data")
    return folder / "x.sigmf-meta"


def with_losses(starts):
    return [{"core:sample_start": k, "core:global_index": 2 * k} for k in starts]


@pytest.mark.parametrize(
    ("key", "first", "second", "is_one_record"),
    [
        ("comment", "a", "b", True),
        ("frequency", 1e6, 1e6, True),
        ("frequency", 1e6, 2e6, False),
        # At 1 MS/s, the first segment's 100 samples take 0.0001 s.
        ("datetime", "2024-01-01T00:00:00Z", "2024-01-01T00:00:00.000100Z", True),
        ("datetime", "2024-01-01T00:00:00.000Z", "2024-01-01T00:00:00.001Z", True),
        ("datetime", "2024-01-01T00:00:00Z", "2024-01-01T00:00:00.000101Z", False),
        ("datetime", "2024-01-01T00:00:00Z", "2024-01-01T00:00:05Z", False),
    ],
)
def test_sigmf_segments_with_no_global_index(tmp_path, key, first, second, is_one_record):
    segments = [{"core:sample_start": k, f"core:{key}": v} for k, v in [(0, first), (100, second)]]
    meta = write_sigmf(tmp_path, segments)
    assert len(open_capture(meta, 1, segment=0)) == (300 if is_one_record else 100)


def test_sigmf_from_its_own_library(tmp_path):
    import sigmf

    X[:, 0].tofile(tmp_path / "x.sigmf-data")
    info = {"core:datatype": "ri16_le", "core:sample_rate": 2e6}
    recording = sigmf.SigMFFile(data_file=tmp_path / "x.sigmf-data", global_info=info)
    recording.add_capture(0)
    recording.tofile(tmp_path / "x.sigmf-meta")
    recording.archive(str(tmp_path / "x.sigmf"))
    for name in "x.sigmf-meta", "x.sigmf-data", "x.sigmf":
        capture = open_capture(tmp_path / name)
        assert_array_equal(capture.read(), X[:, 0])
        assert capture.fs == 2e6
    X[:-1, 0].tofile(tmp_path / "x.sigmf-data")
    with pytest.raises(ValueError, match="checksum"):
        open_capture(tmp_path / "x.sigmf-meta")


def test_sigmf_segments_and_refusals(tmp_path):
    starts = [{"core:sample_start": 0}, {"core:sample_start": 100, "core:global_index": 150}]
    with pytest.raises(ValueError, match=r"sample 100: a new segment.*`segment`"):
        open_capture(write_sigmf(tmp_path, starts), 1)
    assert_array_equal(open_capture(write_sigmf(tmp_path, starts), 1, segment=1).read(), X[100:, 1])
    starts[1]["core:global_index"] = 100
    assert len(open_capture(write_sigmf(tmp_path, starts), 1)) == 300
    for fields, message in [
        ({"datatype": "cf32_le"}, "complex"),
        ({"dataset": "../x.sigmf-data"}, "same folder"),
        ({"dataset": str(tmp_path / "x.sigmf-data")}, "same folder"),
        ({"dataset": "absent.bin"}, "missing"),
        ({"sample_rate": "fast"}, "damaged"),
    ]:
        with pytest.raises(ValueError, match=message):
            open_capture(write_sigmf(tmp_path, **fields), 0)
    X[::-1].astype(">i2").tofile(tmp_path / "raw.bin")
    with pytest.warns(CaptureWarning, match="'raw.bin'"):
        assert open_capture(write_sigmf(tmp_path, dataset="raw.bin"), 0).read()[0] == X[-1, 0]


@pytest.mark.parametrize(("kind", "dtype"), [("ru8", "u1"), ("ru16_be", ">u2"), ("ru32_le", "<u4")])
def test_unsigned_sigmf_is_centred_as_its_own_library_does(tmp_path, kind, dtype):
    import sigmf

    half = 2 ** (8 * np.dtype(dtype).itemsize - 1)
    counts = np.array([-2, -1, 0, 1]) * half // 2
    meta = write_sigmf(tmp_path, datatype=kind, num_channels=1)
    (counts + half).astype(dtype).tofile(tmp_path / "x.sigmf-data")
    assert_array_equal(open_capture(meta).read(), counts)
    assert_array_equal(sigmf.sigmffile.fromfile(meta).read_samples() * half, counts)


@pytest.mark.parametrize(
    ("offset", "starts"),
    [(5000, [5000, 5100]), (5000, [0, 100]), (50, [50, 150]), (50, [0, 100]), (250, [250, 350])],
)
def test_sigmf_segments_count_from_the_offset_or_not_as_fits(tmp_path, offset, starts):
    meta = write_sigmf(tmp_path, with_losses(starts), offset=offset)
    assert_array_equal(open_capture(meta, 1, segment=1).read(), X[100:, 1])


@pytest.mark.parametrize(("starts", "fits"), [([60, 160], "both"), ([0, 320], "neither")])
def test_sigmf_segments_that_the_offset_leaves_in_doubt(tmp_path, starts, fits):
    meta = write_sigmf(tmp_path, with_losses(starts), offset=50)
    with pytest.raises(ValueError, match=f"{fits}.*core:offset"):
        open_capture(meta, 1, segment=1)


def test_a_sigmf_pair_is_never_replaced(tmp_path):
    meta = write_sigmf(tmp_path)
    (tmp_path / "out.npy").symlink_to(tmp_path / "x.sigmf-data")
    with pytest.raises(ValueError, match="would replace the capture"):
        demodulate(open_capture(meta, 0), ESS, output=tmp_path / "out.npy")


def test_headerless_binary(opened):
    assert_array_equal(opened(X.tobytes(), 1, dtype="int16", channels=3).read(), X[:, 1])
    data = b"HEAD!" + X[:, 0].astype(">i2").tobytes()
    assert_array_equal(opened(data, dtype=">i2", header_bytes=5).read(), X[:, 0])
    for options, message in [
        ({"dtype": "int16"}, "not a whole number of frames"),
        ({"dtype": "complex64"}, "no type of real sample"),
        ({"dtype": "O"}, "no type of real sample"),
        ({"channels": 2}, "give `dtype` too"),
        ({"dtype": "int8", "radix": "hex"}, "`radix` is for text"),
        ({"dtype": "int8", "channels": 0}, "`channels` must be"),
        ({"dtype": "int8", "skip": 700}, "`skip` is 700"),
    ]:
        with pytest.raises(ValueError, match=message):
            opened(data, **options)
    with pytest.raises(ValueError, match="looks like text"):
        opened("1\n2\n3\n4\n5\n", dtype="int16")


def test_word_codings(opened):
    x = X[:, 0]
    offset = (x.astype(int) + 2**15).astype("<u2").tobytes()
    for dtype in "int16", "uint16":
        assert_array_equal(opened(offset, dtype=dtype, offset_binary=True).read(), x)
    with pytest.warns(CaptureWarning, match="give `offset_binary=True`"):
        opened(offset, dtype="int16")
    assert_array_equal(opened((x & 0x3FFF).tobytes(), dtype="int16", bits=14).read(), x)
    assert_array_equal(opened(x.tobytes(), dtype="int16", bits=14).read(), x)
    with pytest.raises(ValueError, match="not a word of 8 bits"):
        opened(x.tobytes(), dtype="int16", bits=8)
    with pytest.raises(ValueError, match="give `bits`"):
        opened("2048\n2000\n", offset_binary=True)


WRITERS = {
    **{name: lambda path, f=write: f(path, {"x": X[:, 0]}) for name, write in CONTAINERS.items()},
    "x.npy": lambda path: np.save(path, X[:, 0]),
    "x.wav": lambda path: wavfile.write(path, 8000, X[:, 0]),
}


@pytest.mark.parametrize("name", WRITERS)
def test_a_file_cut_anywhere_gets_one_message(tmp_path, name):
    path = tmp_path / name
    WRITERS[name](path)
    whole = path.read_bytes()
    for size in np.linspace(1, len(whole) - 2, 25).astype(int):
        path.write_bytes(whole[:size])
        with pytest.raises(ValueError, match=rf"^[^\n]*{name}: [^\n]+$"):
            open_capture(path).read()


@pytest.mark.parametrize("kind", [0, 14, 200])
def test_a_matlab_element_of_a_wrong_type_does_not_crash(tmp_path, kind):
    savemat(tmp_path / "x.mat", {"x": X[:, 0]})
    data = bytearray((tmp_path / "x.mat").read_bytes())
    data[data.index(X[:, 0].tobytes()) - 8] = kind
    (tmp_path / "x.mat").write_bytes(data)
    with pytest.raises(ValueError, match="damaged"):
        open_capture(tmp_path / "x.mat")


def test_a_spreadsheet_and_a_folder_are_named_for_what_they_are(tmp_path):
    with zipfile.ZipFile(tmp_path / "x.xlsx", "w") as archive:
        archive.writestr("xl/workbook.xml", "")
    with pytest.raises(ValueError, match="CSV"):
        open_capture(tmp_path / "x.xlsx")
    with pytest.raises(ValueError, match="not a regular file"):
        open_capture(tmp_path)


@pytest.mark.parametrize("name", ["x.npz", "v5.mat", "x.csv"])
def test_formats_that_are_read_whole_have_a_limit(tmp_path, monkeypatch, name):
    write = CONTAINERS.get(name, lambda path, arrays: np.savetxt(path, arrays["x"]))
    write(tmp_path / name, {"x": np.zeros(10000)})
    monkeypatch.setattr(_problems, "MOST_BYTES", 50000)
    with pytest.raises(ValueError, match="limit"):
        open_capture(tmp_path / name)


@pytest.mark.parametrize("name", ["x.bin", "x.npy", "x.h5"])
def test_long_captures_are_never_held_whole(tmp_path, name):
    x = np.tile(np.rint(9000 * ESS.sampling.carrier(range(14)).real), 10**6).astype(np.int16)
    write = {"x.bin": x.tofile, "x.npy": lambda path: np.save(path, x)}
    write.get(name, lambda path: write_hdf5(path, {"x": x}))(tmp_path / name)
    options = {"dtype": "int16"} if name == "x.bin" else {}
    demodulate(open_capture(tmp_path / name, stop=999, **options), ESS)  # Loads the compiled loops.
    tracemalloc.start()
    try:
        demodulate(open_capture(tmp_path / name, **options), ESS, output=tmp_path / "y.npy")
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < x.nbytes / 2
    assert np.allclose(np.load(tmp_path / "y.npy"), 9000, atol=1)
