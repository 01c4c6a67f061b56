"""Glob patterns in paths whose folders may have brackets in their names."""

import glob
import os
from collections.abc import Callable
from fnmatch import fnmatch
from pathlib import PurePath


def pattern_of(path: str) -> str:
    """The path as a glob in which the folders that exist stand for themselves.

    Otherwise ``run[1]/*.txt`` would name the files of ``run1``.
    """
    folder, rest = _split_at_folder(path)
    return os.path.join(glob.escape(folder), *rest)


def is_reached(source: str, path: str, is_hidden: Callable[[str], bool]) -> bool:
    """Whether a file at ``path`` lies under the folder ``source``, or matches that pattern.

    No wildcard stands for a folder that ``is_hidden``.
    """
    folder, steps = _split_at_folder(source)
    home, real = os.path.realpath(folder), PurePath(os.path.realpath(path))

    def matches(steps: list[str], names: tuple[str, ...]) -> bool:
        if not steps:
            return not any(map(is_hidden, names[:-1]))
        if not names or (names[1:] and is_hidden(names[0]) and not is_hidden(steps[0])):
            return False
        if steps[0] == "**":
            return matches(steps[1:], names) or matches(steps, names[1:])
        return fnmatch(names[0], steps[0]) and matches(steps[1:], names[1:])

    return real.is_relative_to(home) and matches(
        list(filter(None, steps)), real.relative_to(home).parts
    )


def _split_at_folder(path: str) -> tuple[str, list[str]]:
    """The longest start of a path that is a folder, and the steps after it."""
    folder, rest = path, list[str]()
    while folder and not os.path.isdir(folder):
        folder, step = os.path.split(folder)
        rest.insert(0, step)
    return folder, rest
