"""Assumptions that the report and the JSON state, but the terminal leaves out."""

from gatefid.notes import Note


class Detail(Note):
    """It adds to a printed assumption, or holds for every result and asks nothing of the user."""
