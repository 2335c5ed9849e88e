"""A comment that opens a section of the generated Verilog and VHDL."""

from collections.abc import Iterator

from myhdl import block, instance

from ddc_hdl.arithmetic._signals import Instances, named

_RULE = "=" * 70


def heading(sentence: str) -> Instances:
    """A block with no logic, which puts `sentence` above the code of the blocks that follow it."""
    return named(heading=_comment(sentence))


@block
def _comment(sentence: str) -> Instances:
    @instance
    def nothing() -> Iterator[None]:  # MyHDL finds the templates' variables only through a process.
        yield None

    return [nothing]


_comment.verilog_code = f"// {_RULE}\n// $sentence\n// {_RULE}"
_comment.vhdl_code = f"-- {_RULE}\n-- $sentence\n-- {_RULE}"
