"""The `command-flags` directive: a command's flags, taken from its own parser."""

import argparse
import importlib
import re
from typing import ClassVar

from docutils import nodes
from sphinx.application import Sphinx
from sphinx.util.docutils import SphinxDirective

from ddc_tools.cli._flags import add_design_flags


def _flags(parser: argparse.ArgumentParser) -> dict[str, str]:
    """Each flag as `--help` spells it, with its help."""
    formatter = argparse.HelpFormatter("")
    return {
        formatter._format_action_invocation(action): formatter._expand_help(action)
        for action in parser._actions
    }


def _with_spaces(choices: re.Match[str]) -> str:
    return choices[0].replace(",", ", ")


class CommandFlags(SphinxDirective):
    """List the flags of the command module named, less those of the other modules named.

    The design flags are listed only if no module is named.
    """

    optional_arguments: ClassVar[int] = 2

    def run(self) -> list[nodes.Node]:
        adders = [
            importlib.import_module(name).add_arguments for name in self.arguments
        ]
        lists = []
        for add in [*adders, add_design_flags]:
            parser = argparse.ArgumentParser(add_help=False)
            add(parser)
            lists.append(_flags(parser).items())
        listing = nodes.definition_list(classes=["simple", "flags"])
        for flag, text in lists[0]:
            if not any((flag, text) in others for others in lists[1:]):
                # A long list of choices needs spaces at which a phone can break it.
                spaced = re.sub(r"\{.*\}", _with_spaces, flag)
                term = nodes.term("", "", nodes.literal(text=spaced))
                meaning = nodes.definition(
                    "", nodes.paragraph(text=text, support_smartquotes=False)
                )
                listing += nodes.definition_list_item("", term, meaning)
        return [listing]


def setup(app: Sphinx) -> dict[str, bool]:
    app.add_directive("command-flags", CommandFlags)
    return {"parallel_read_safe": True}
