"""Following the advice in a message, as a user who copies it onto the command line would."""

import re
import shlex
from copy import deepcopy

from pipeline.locations import CONF
from tests.defaults import settings

_SECTIONS = re.findall(r"^(?:  - )?(\w+):", (CONF / "config.yaml").read_text("utf-8"), re.MULTILINE)
KEY = rf"(?<![\w./])\+*(?:{'|'.join(_SECTIONS)})(?:[./]\w+)*="
# Without quotes, an override ends before the sentence's own punctuation.
_OVERRIDE = re.compile(rf'"{KEY}[^"]*"|{KEY}[\w./+-]*[\w/]')


def pasted(message):
    """Each `key=value` in the message's text, as a shell would hand it over."""
    return [word for written in _OVERRIDE.findall(str(message)) for word in shlex.split(written)]


def advised(message):
    """Each `data.` override in the message, as the keyword that the settings then give a reader."""
    keywords = []
    for override in pasted(message):
        section, _, key = override.partition("=")[0].partition(".")
        if section == "data":
            keywords.append({key: deepcopy(getattr(settings(override).data, key))})  # it is cached
    return keywords
