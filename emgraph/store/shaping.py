"""The options that change which graph an input stands for, whatever its format."""

import hashlib
from collections.abc import Iterator
from numbers import Integral
from typing import Any

import numpy as np

from emgraph.errors import UsageError
from emgraph.external import Machine
from emgraph.reading.pieces import Source
from emgraph.reading.vertex_lists import list_paths, listed_labels
from emgraph.store.dropping import without_hubs, without_listed
from emgraph.store.importing import Imported
from emgraph.store.labels import LabelTable, distinct_labels
from emgraph.store.projection import projected
from emgraph.store.two_mode import with_prefixes, without_prefixes
from emgraph.suggestions import unknown

LABEL_TYPES = ("auto", "text")


class Shaping:
    """Takes the keywords of ``load``. The excluded labels are read at once, to find any fault in
    them before a long import.

    ``key`` has the options that were given, as a work directory records them. The excluded labels
    count by their content.
    """

    def __init__(
        self,
        machine: Machine,
        two_mode: bool = False,
        project: bool = False,
        exclude_file: Any = None,
        max_degree: int | None = None,
        label_type: str = "auto",
    ) -> None:
        whole = isinstance(max_degree, Integral) and not isinstance(max_degree, bool)
        if max_degree is not None and not (whole and max_degree >= 0):
            raise UsageError(
                f"max_degree must be a whole number of at least 0, not {max_degree!r}."
            )
        if label_type not in LABEL_TYPES:
            raise UsageError(unknown("label_type", label_type, LABEL_TYPES))
        self._machine, self.project, self.as_text = machine, bool(project), label_type == "text"
        self.sides_option = "--project" if project else "--two-mode" if two_mode else None
        """The option that takes the two columns for different kinds of thing, if one was given."""
        self._max_degree = None if max_degree is None else int(max_degree)
        self._excluded, digest = _read_lists(machine, list_paths(exclude_file, "exclude_file"))
        given = {"sides": self.sides_option, "excluded": digest, "max_degree": self._max_degree}
        given |= {"label_type": label_type if self.as_text else None}
        self.key = {name: value for name, value in given.items() if value is not None}

    @property
    def drops_vertices(self) -> bool:
        return self._excluded is not None or self._max_degree is not None

    def changes(self, label_type: str) -> bool:
        """Whether ``after_numbering`` has work to do on a stored graph with such labels."""
        return self.drops_vertices or (self.as_text and label_type != "text")

    def check(self, selecting: dict[str, Any]) -> None:
        """Refuse to keep what a projection lacks."""
        if self.project and (selecting.get("keep") or selecting.get("seeking")):
            raise UsageError(
                "--project makes pairs that are no rows of the input, so they have no columns for "
                "--keep and no times for rings."
            )

    def before_numbering(self, source: Source) -> Source:
        if self.sides_option is None:
            return source
        return without_prefixes(source) if self.project else with_prefixes(source)

    def after_numbering(self, imported: Imported) -> Imported:
        if self.project:
            with self._machine.phase("project"):
                imported = projected(imported, self._excluded, self._max_degree)
        elif self.drops_vertices:
            with self._machine.phase("drop"):
                if self._excluded is not None:
                    imported = without_listed(imported, self._excluded)
                if self._max_degree is not None:
                    imported = without_hubs(imported, self._max_degree)
        labels, described = imported.labels, imported.facts["input"]
        described["text_labels"] |= self.as_text
        if described["text_labels"] or self.project or self.drops_vertices:
            with self._machine.phase("labels"):
                labels = labels.spelt() if described["text_labels"] else labels.narrowed()
        imported.facts["graph"]["label_type"] = labels.type
        return imported._replace(labels=labels)


def _read_lists(machine: Machine, paths: list[str]) -> tuple[LabelTable | None, str | None]:
    """The distinct labels in some files, and a hash of them. Both are None if there is no file."""
    if not paths:
        return None, None
    digest = hashlib.sha256()

    def chunks() -> Iterator[np.ndarray]:
        for path in paths:
            for labels in listed_labels(path):
                digest.update(labels.dtype.name.encode() + labels.tobytes())
                yield labels

    with machine.phase("labels"):
        return distinct_labels(machine, chunks()), digest.hexdigest()
