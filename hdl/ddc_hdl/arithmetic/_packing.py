"""Ports that hold a word for each channel, channel 0 lowest. None of this takes a clock."""

from myhdl import always_comb, block, concat

from ddc_hdl.arithmetic._signals import Arms, Instances, Signal, flag, named_as, unsigned


def unpack(name: str, port: Signal, words: Arms, *, offset_binary: bool) -> Instances:
    """Drive the signed `words` from the slices of `port`, the first from the lowest.

    The slices are in two's complement, or else in `offset_binary`. The blocks' names in the
    generated code start with `name`.
    """
    take = _offset_binary_slice if offset_binary else _slice
    parts = []
    for number, (arm, word) in enumerate(words.items()):
        parts += named_as(f"{name}_{arm}", take(port, word, low=number * len(word)))
    return parts


def pack(name: str, port: Signal, words: Arms) -> Instances:
    """Drive `port`, which is called `name`, with two or more `words`, the first lowest."""
    first_channel, *later_channels = words
    lower = words[first_channel]
    parts = []
    # Each word in turn is joined on above those before it. The last join drives the port.
    for channel in later_channels:
        word = words[channel]
        bits = len(lower) + len(word)
        both = port if bits == len(port) else unsigned(bits)
        parts += named_as(f"{name}_up_to_{channel.removesuffix('_')}", _join(word, lower, both))
        lower = both
    return parts


@block
def _slice(port: Signal, word: Signal, low: int) -> Instances:
    """Drive the signed `word` from the bits of `port` that start at bit `low`."""
    high = low + len(word)

    @always_comb
    def take() -> None:
        word.next = port[high:low].signed()

    return [take]


@block
def _offset_binary_slice(port: Signal, word: Signal, low: int) -> Instances:
    """Like `_slice`, for bits that hold `word` plus half of its range."""
    top = low + len(word) - 1
    sign = flag()

    @always_comb
    def invert() -> None:
        """Offset binary is two's complement with the top bit inverted."""
        sign.next = not port[top]

    @always_comb
    def take() -> None:
        word.next = concat(sign, port[top:low]).signed()

    return [invert, take]


@block
def _join(upper: Signal, lower: Signal, both: Signal) -> Instances:
    """Drive `both` with the bits of `upper` above those of `lower`."""
    bits = len(upper)
    if bits == 1:  # A flag cannot be sliced.

        @always_comb
        def join() -> None:
            both.next = concat(upper, lower)

    else:

        @always_comb
        def join() -> None:
            both.next = concat(upper[bits:], lower)  # The slice makes a signed word unsigned.

    return [join]
