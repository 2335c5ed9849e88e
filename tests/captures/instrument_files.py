"""The smallest files in the instruments' binary formats, packed field by field.

Each function takes 8-bit `counts`, and writes them at 0.02 V a count about 0.5 V, at 250 MS/s.
"""

import io
import os
import struct
import zipfile
from importlib.util import find_spec

import numpy as np
import pytest

GAIN, ZERO, FS = 0.02, 0.5, 250e6

needs_the_extra = pytest.mark.skipif(
    not (find_spec("RigolWFM") and find_spec("nptdms")) and os.getenv("DDC_REQUIRE_TOOLS") != "1",
    reason="the 'instruments' extra is not installed",
)


def volts(counts):
    return GAIN * counts + ZERO


def packed(size, order, fields):
    """`size` bytes, with each (offset, struct code, value) of `fields`, and zeros elsewhere."""
    data = bytearray(size)
    for offset, code, value in fields:
        struct.pack_into(order + code, data, offset, value)
    return bytes(data)


def lecroy(counts, segments=1, order="<", record_type=0, more=()):
    data, triggers = counts.astype(f"{order}i2").tobytes(), bytes(16 * segments * (segments > 1))
    fields = [(0, "16s", b"WAVEDESC"), (16, "16s", b"LECROY_2_3"), (32, "H", 1)]
    fields += [(34, "H", order == "<"), (36, "i", 346), (48, "i", len(triggers))]
    fields += [(60, "i", len(data)), (116, "i", len(counts)), (144, "i", segments)]
    fields += [(156, "f", GAIN), (160, "f", -ZERO), (176, "f", 1 / FS), (316, "H", record_type)]
    body = packed(346, order, [*fields, *more]) + triggers + data
    return b"#9%09d" % len(body) + body


def tektronix(counts, frames=1, changed=()):
    """Version 3. Each frame has 16 words before and after it that are no part of the record.

    As an oscilloscope does, it gives the offsets of the first frame alone.
    """
    blocks = np.pad(counts.reshape(frames, -1), [(0, 0), (16, 16)], constant_values=99)
    size = 2 * blocks.shape[1]
    curve = struct.pack("<Iih5I", 0, 0, 0, 0, 32, size - 32, size, size)
    more = bytes((24 + len(curve)) * (frames - 1))
    fields = [(0, "10s", b"\x0f\x0f:WFM#003"), (15, "B", 2), (16, "i", 838 + len(more))]
    fields += [(72, "I", frames - 1), (78, "i", frames > 1), (122, "i", 2), (142, "I", 1)]
    fields += [(168, "d", GAIN), (176, "d", ZERO), (488, "d", 1 / FS), (808, "30s", curve)]
    return packed(838, "<", [*fields, *changed]) + more + blocks.astype("<i2").tobytes()


def isf(counts, form="RI", order="MSB", points="Y"):
    middle = 1000 * (form == "RP")
    code = {"MSB": ">", "LSB": "<"}[order] + {"RI": "i2", "RP": "u2"}[form]
    data = (counts + middle).astype(code).tobytes()
    head = (
        f":WFMP:NR_P {len(counts)};:WFMP:BYT_N 2;BIT_N 16;ENC BIN;BN_F {form};BYT_O {order};"
        f'WFI "Ch1, DC coupling";PT_F {points};XUN "s";XINCR {1 / FS:E};XZE 0;YUN "V";'
        f"YMULT {GAIN};YOF {middle};YZE {ZERO};:CURV #{len(str(len(data)))}{len(data)}"
    )
    return head.encode() + data


def keysight(counts, segments=1, more=()):
    body = b""
    for number, part in enumerate(np.split(volts(counts), segments), segments > 1):
        fields = [(0, "I", 140), (4, "I", 1), (8, "I", 1), (12, "I", len(part)), (32, "d", 1 / FS)]
        fields += [(48, "I", 2), (52, "I", 1), (112, "16s", b"3"), (136, "I", number)]
        body += packed(140, "<", [*fields, *more]) + struct.pack("<IHHI", 12, 1, 4, 4 * len(part))
        body += part.astype("<f4").tobytes()
    return b"AG10" + struct.pack("<II", 12 + len(body), segments) + body


def rigol(counts):
    """A DS1000E has 25 counts to a division, which fall as the voltage rises from 125."""
    fields = [(0, "4s", b"\xa5\xa5\0\0"), (28, "I", len(counts)), (44, "f", 1), (49, "B", 1)]
    fields += [(52, "i", round(25e6 * GAIN)), (56, "h", round(-ZERO / GAIN)), (100, "f", FS)]
    return packed(276, "<", fields) + (125 - counts).astype("u1").tobytes()


def rigol_ds1000z(counts, mode=0):
    """One channel at 25 MS/s, which the header keeps in GHz and in single precision."""
    fields = [(0, "8s", b"\x01\xff\xff\xff\xa6\xa5\x38"), (8, "20s", b"DS1054Z"), (48, "H", 1)]
    fields += [(84, "H", 0xD8), (88, "B", 1), (112, "B", mode), (116, "I", len(counts))]
    fields += [(120, "f", 0.025), (124, "B", 1), (128, "B", 6), (132, "f", 1), (141, "B", 2)]
    fields += [(260, "I", 304)]
    return packed(304, "<", fields) + (127 + counts).astype("u1").tobytes()


def rohde_schwarz(counts):
    """The settings and the samples, which have 5 settling samples at each end."""
    x = np.pad(volts(counts), 5, constant_values=9).astype("<f4")
    settings = {
        "SignalFormat": "eRS_SIGNAL_FORMAT_FLOAT",
        "TraceType": "eRS_TRACE_TYPE_NORMAL",
        "MultiChannelExport": "eRS_ONOFF_OFF",
        "Source": "eRS_SIGNAL_SOURCE_CH2_TR1",
        "NumberOfAcquisitions": 1,
        "SignalHardwareRecordLength": len(x),
        "RecordLength": len(counts),
        "LeadingSettlingSamples": 5,
        "XStart": 0,
        "XStop": len(counts) / FS,
        "VerticalScale": 1,
    }
    tags = "".join(f'<Prop Name="{key}" Value="{value}"/>' for key, value in settings.items())
    xml = f'<?xml version="1.0"?>\n<Database SaveItemType="Data">{tags}</Database>'
    return xml.encode(), struct.pack("<II", 4, len(x)) + x.tobytes()


def tdms(counts, scale="Linear"):
    """Unscaled counts with their scale, written in two pieces."""
    from nptdms import ChannelObject, TdmsWriter

    properties = {"wf_increment": 1 / FS, "NI_Number_Of_Scales": 1}
    properties |= {"NI_Scale[0]_Scale_Type": scale, "NI_Scale[0]_Linear_Slope": GAIN}
    properties |= {"NI_Scale[0]_Linear_Y_Intercept": ZERO}
    file = io.BytesIO()
    with TdmsWriter(file) as writer:
        for part in np.split(counts.astype("i2"), 2):
            writer.write_segment([ChannelObject("RF", "probe", part, properties)])
    return file.getvalue()


def ila(counts):
    """This one holds the counts themselves, in hex."""
    rows = "".join(f"{k},{k},0,{count % 256:02x}\n" for k, count in enumerate(counts))
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("waveform.dmp", b"\0")
        archive.writestr(
            "waveform.csv", "Sample in Buffer,Sample in Window,TRIGGER,d[7:0]\n" + rows
        )
    return file.getvalue()
