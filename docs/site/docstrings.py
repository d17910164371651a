"""A Griffe extension: docstrings are plain text with `code` and doctests, not Markdown."""

import html
import re

import griffe


class PlainText(griffe.Extension):
    """Fences each doctest, and escapes what Markdown would take for markup, as in [x][y][u]."""

    def on_object(self, *, obj, **_):
        if obj.docstring:
            obj.docstring.value = "\n\n".join(map(_paragraph, obj.docstring.value.split("\n\n")))


def _paragraph(text):
    if text.startswith(">>> "):
        return f"```pycon\n{text}\n```"
    return re.sub(r"(`[^`]*`)|[^`]+", lambda part: part[1] or _escaped(part[0]), text)


def _escaped(text):
    return re.sub(r"[][*_\\]", r"\\\g<0>", html.escape(text, quote=False))
