"""The flag that stands for each of the libraries' arguments, for the messages of a command."""

# Any other argument's flag is its name, with hyphens for underscores.
_FLAGS = {
    "folder": "-o",
    "output": "-o",
    "p": "--highpass-p",
    "phase_deg": "--phase",
    "r": "--notch-r",
    "sampling": "--ratio",
}


def as_flag(name: str, value: object) -> str:
    """The argument `name`, with `value` unless that is None, as it is typed on a command line.

    Example:
        >>> as_flag("offset_binary", True), as_flag("r", 0.5), as_flag("span", (0, 99))
        ('--offset-binary', '--notch-r 0.5', '--span 0:99')
    """
    flag = _FLAGS.get(name, "--" + name.replace("_", "-"))
    if value is None or value is True:
        return flag
    if isinstance(value, tuple):
        separator = "," if name == "reject" else ":"  # Any other tuple is a range.
        value = separator.join("" if end is None else str(end) for end in value)
    return f"{flag} {value}"
