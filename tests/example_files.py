"""Small simulated stand-ins for the user's own files that the manual's examples name."""

from pathlib import Path

WRITERS = {}  # a file's name: a function that writes it at a given path


def write_files_named_in(example):
    for name, write in WRITERS.items():
        if name in example and not Path(name).exists():
            write(Path(name))
