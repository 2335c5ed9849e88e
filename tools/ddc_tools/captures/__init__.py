"""Reading ADC captures: text, NumPy, MATLAB, HDF5, WAV, SigMF, raw binary and scope files."""

# A map of the package, in the order in which `open_capture` (in `_open`) uses it:
#
# 1. `_formats` tells the file's format, and names its reader. `_unread` lists those refused.
# 2. The reader lists the file's channels. Readers are `_text`, `_binary`, `_hdf5`, `_matlab`,
#    `_sigmf`, `_wav` and those in `_instruments`. What they take and return is in `_record`.
#    Those whose files hold named arrays share `_arrays`, and `_names` says what a name means.
# 3. `_choice` picks one channel, which is then loaded as a `Record`.
# 4. `_words` decides how the stored values become signed counts.
# 5. `_segments` looks for jumps in time, and `_sample_rate` settles the rate. Both use `_timing`.
# 6. `_capture` wraps the result, and checks each sample as it is read.
#
# `_problems` has the warnings and the limits that all steps share, and `_rounding` restores round
# rates. Two stand apart: `_in_memory` makes a capture of an array, with no file, and `_alignment`
# compares the start times of two captures.

from ddc_tools.captures._capture import Capture
from ddc_tools.captures._open import open_capture
from ddc_tools.captures._problems import CaptureWarning

__all__ = ["Capture", "CaptureWarning", "open_capture"]
