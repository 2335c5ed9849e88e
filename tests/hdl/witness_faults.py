"""Faults planted by design, each with the properties that it makes false."""

from collections.abc import Callable
from typing import NamedTuple

from hdl.proof_support import replaced


class Fault(NamedTuple):
    """An edit to one of the witnessed cores.

    Attributes:
        core: The core's name in `WITNESSED`.
        edit: A function from its Verilog to the edited Verilog.
        breaks: The properties that are then false.
        is_hidden: Whether only a synthesiser reads the fault, and a simulator does not.
        picks_bits: Whether the edit only slices, so that every word must keep its unedited value.
    """

    core: str
    edit: Callable[[str], str]
    breaks: set[str]
    is_hidden: bool = False
    picks_bits: bool = False


def _without_reset(register):
    return replaced(rf"\b{register} <= -?[\w']+;", "")


def _in_turn(*edits):
    def edit(text):
        for step in edits:
            edited = step(text)
            assert edited != text, "a step of the edit found nothing to change"
            text = edited
        return text

    return edit


def _with_block(block):
    """An edit that adds lines at the module's end."""
    return replaced(r"\nendmodule", f"\n{block}\nendmodule")


def _with_declarations(*lines):
    """An edit that adds lines behind the declaration of the plain ports."""
    return replaced(r"(reg|wire) overflow;", "\\g<0>\n" + "\n".join(lines))


def _kept_at_reset(value):
    """An edit after which a reset stores `value` in a tunable core's tables."""
    line = f"if (rst) tables_ratio_kept_period <= {value};"
    return replaced(r"begin: tables_ratio_keep\n", f"\\g<0>{line}\n")


_LATE_VALID = _in_turn(
    _with_declarations("reg late;"),
    replaced(r"\biq_valid <= ([a-z]\w+);", r"iq_valid <= late;\nlate <= \1;"),
    replaced(r"\biq_valid <= 0;", "iq_valid <= 0;\nlate <= 0;"),
)
_VALID_RESET = r"\biq_valid <= 0;"
_TRANSLATE_OFF = "// synthesis translate_off\niq_valid <= 0;\n// synthesis translate_on"
_IFNDEF = "`ifndef SYNTHESIS\niq_valid <= 0;\n`endif"
LATENCY, RESET, NO_WRAP = {"latency"}, {"reset"}, {"no_wrap"}

TIMING_FAULTS = {
    "late_valid": Fault("two_sample", _LATE_VALID, LATENCY),
    "early_polar_valid": Fault("polar", replaced(r"(\bpolar_valid <= \w+)3", r"\g<1>2"), LATENCY),
    "short_decimation": Fault(
        "smoothed", replaced(r"(decimator_every_count ==) 3", r"\1 2"), LATENCY
    ),
    "decimator_counts_gaps": Fault(
        "notch",
        replaced(r"if \(\w+\)( begin\s+decimator_every_last <= \()", r"if (1'b1)\1"),
        LATENCY,
    ),
    "decimator_ignores_sync": Fault(
        "synced_dumps", replaced(r"(assign decimator_every_clear =) [^;]+", r"\1 rst"), LATENCY
    ),
    "commit_swallows_valid": Fault(
        "tunable_sliding", replaced(r"(\biq_valid <= [a-z]\w+);", r"\1 && !coef_commit;"), LATENCY
    ),
    "valid_not_reset": Fault("two_sample", _without_reset("iq_valid"), LATENCY | RESET),
    "count_not_reset": Fault(
        "synced_dumps", _without_reset("average_window_count"), LATENCY | RESET
    ),
    "pole_not_reset": Fault("smoothed", _without_reset("lowpass_q_pole_state"), RESET),
    "channel_not_reset": Fault("channels", _without_reset(r"\w*ch1_i_carried\w*"), RESET),
    "pending_not_reset": Fault("tunable_sliding", _without_reset("coef_pending"), RESET),
    "reset_waits_for_sample": Fault(
        "channels",
        replaced(r"(lo_phase_advance\s+if \()rst == 1", r"\1rst && adc_valid"),
        RESET,
    ),
    "line_full_at_reset": Fault(
        "sliding", replaced(r"(average_comb_filled <=) 0;", r"\1 1;"), RESET
    ),
    "line_read_before_written": Fault(
        "sliding", replaced(r"(average_comb_read_at <=) 2;", r"\1 1;"), RESET
    ),
    "sample_in_table": Fault("tunable_sliding", _kept_at_reset("i[1:0]"), RESET),
    "count_in_table": Fault("tunable_sliding", _kept_at_reset("tables_count_phase"), RESET),
    "reset_in_translate_off": Fault(
        "two_sample", replaced(_VALID_RESET, _TRANSLATE_OFF), LATENCY | RESET, is_hidden=True
    ),
    "reset_in_ifndef": Fault(
        "two_sample", replaced(_VALID_RESET, _IFNDEF), LATENCY | RESET, is_hidden=True
    ),
}
"""Faults in the latency or the reset. What they do to `no_wrap` is not stated."""

_SLICED_OUTPUT = _in_turn(
    replaced(r"\bi <= (\w+)_fitted_i;", r"i <= \1_rounded_i[13:0];"),
    replaced(r"\bq <= (\w+)_fitted_q;", r"q <= \1_rounded_q[13:0];"),
    replaced(r"\boverflow <= \([^;]+;", "overflow <= 0;"),
)
_WIRE_IN_PIECES = _in_turn(
    replaced(r"(= \()adc\b", r"\1x"),
    replaced(r"<= adc;", "<= x;"),
    _with_declarations("wire signed [15:0] w;", "wire signed [15:0] x;"),
    _with_block("assign w[7:0] = adc[15:8];\nassign w[15:8] = adc[7:0];\nassign x = w - 32768;"),
)

VALUE_FAULTS = {
    "sliced_output": Fault("clipped", _SLICED_OUTPUT, NO_WRAP, picks_bits=True),
    "flag_held_low": Fault(
        "clipped", replaced(r"\boverflow <= \([^;]+;", "overflow <= 0;"), NO_WRAP
    ),
    "wire_in_pieces": Fault("synced_sliding", _WIRE_IN_PIECES, NO_WRAP),
    "long_unsized_number": Fault(
        "synced_dumps", replaced(r"(average_i_total <=) \d+;", r"\1 270582972416;"), NO_WRAP
    ),
    "address_beyond_line": Fault(
        "sliding", replaced(r"(average_comb_write_at ==) 3", r"\1 4"), NO_WRAP
    ),
}
"""Faults that make a word wrap. What they do to the other properties is not stated."""
