"""The tables of a tunable core, which can be rewritten while the core runs.

Each channel has two banks of entries. The samples are multiplied by the bank that is in use, and
writes go to the spare bank. A commit swaps the two banks at the end of the table, so that the new
table starts with its entry 0.

The diagram shows a commit in a two-sample core whose table has 33 entries. Each column is one
clock, and gives the values just before the rising edge that ends it. Clock 5 has no sample.

    clock          0    1    2    3    4    5    6    7    8    9
    adc_valid      1    1    1    1    1    0    1    1    1    1
    index          26   27   28   29   30   -    31   32   0    1
    coef_write     1    1    0    0    0    0    0    0    0    0
    coef_commit    0    1    0    0    0    0    0    0    0    0
    coef_pending   0    0    1    1    1    1    1    1    0    0

    read_at        28   29   30   31   32   0    0    1    2    3
    table_ends     0    0    0    0    1    0    0    0    0    0
    early_spare    0    0    0    0    1    1    1    1    0    0
    spare          0    0    0    0    0    1    1    1    0    0
    last           0    0    0    0    0    0    0    1    0    0
    swap           0    0    0    0    0    0    0    1    0    0

    tap_0          old  old  old  old  old  -    old  old  new  new
    tap_1          old  old  old  old  old  -    old  new  new  new

`index` is the sample's place in the table, and the last two rows say which table multiplies it.

- A write in the clock of the commit still counts. While `coef_pending` is high, writes and further
  commits are ignored.
- The memories are read two samples ahead, at `read_at`, so that reading them takes no clock of the
  signal's path. From the table's second last sample on, they must therefore be read from the spare
  bank, which is what `spare` says.
- The product of tap 1 is carried over into the next sample's sum. That tap changes its bank one
  sample earlier, with `early_spare`, so that no sum mixes the two tables.
- The swap is thus decided with the third last sample, where `table_ends` is high. A commit in that
  clock or later waits for the table's next end.
- A restart by `sync` ends the table early. If `coef_pending` is high, the banks swap in that clock,
  so no pattern of pulses can hold a commit up.
- `rst` cancels a pending commit, and changes neither bank nor the choice of channels.

`_layout.py` has the sizes and the addresses, and `_model.py` the integer model. `_hardware.py` has
the block that steers the swap, with its counters in `_counters.py` and its memories in `_banks.py`.
"""

from ddc_hdl.stages._tuner._hardware import CoefficientPorts, tunable_tables
from ddc_hdl.stages._tuner._layout import Tuner
from ddc_hdl.stages._tuner._model import TunerModel

__all__ = ["CoefficientPorts", "Tuner", "TunerModel", "tunable_tables"]
