"""How results show in a notebook."""

from collections.abc import Iterable
from html import escape


def display_html(title: str, detail: str, table_html: str, sentences: Iterable[str]) -> str:
    """A caption, a table and a list of sentences."""
    items = "".join(f"<li>{escape(sentence)}</li>" for sentence in sentences)
    # The classes stop notebooks from setting text between dollar signs as mathematics.
    return (
        '<div class="tex2jax_ignore mathjax_ignore">'
        f"<p><strong>{escape(title)}</strong>{escape(detail)}</p>{table_html}<ul>{items}</ul></div>"
    )
