"""The files of a Delta table that are live. Its folder also holds those of earlier versions."""

import json
import os
import re
from collections.abc import Iterator
from typing import Any
from urllib.parse import unquote

from emgraph.errors import InputError
from emgraph.reading.formats.tables.parts import partition_keys

_EXPORT = "Export its rows as Parquet, or pass them to emgraph.load as an Arrow stream."
_HARMLESS_FEATURES = {
    *("columnMapping", "deletionVectors", "timestampNtz", "typeWidening", "vacuumProtocolCheck"),
    *("variantType", "v2Checkpoint"),
}
"""Features that matter only where they are in use, which is checked apart."""


def live_files(folder: str) -> list[str]:
    return _replayed(folder)[0]


def column_names(folder: str) -> list[str]:
    """The columns of the latest version. Files from before one was added lack it."""
    return _replayed(folder)[1]


def _replayed(folder: str) -> tuple[list[str], list[str]]:
    """Replay the log, from its last whole checkpoint on."""
    live: dict[str, Any] = {}
    state: dict[str, Any] = {}
    try:
        for actions in _versions(folder):
            added = {}
            for action in actions:
                if action.get("sidecar"):
                    raise _refusal(folder, "has a checkpoint in sidecar files")
                if action.get("remove"):
                    live.pop(unquote(action["remove"]["path"]), None)
                if add := action.get("add"):
                    added[unquote(add["path"])] = add.get("deletionVector"), add["partitionValues"]
                state |= {key: action[key] for key in ("protocol", "metaData") if action.get(key)}
            live |= added
        _check_features(folder, state)
        fields = json.loads(state["metaData"].get("schemaString") or "{}").get("fields", ())
        files = sorted(_checked(folder, path, *facts) for path, facts in live.items())
        return files, [str(field["name"]) for field in fields]
    except InputError:
        raise
    except (OSError, ValueError, KeyError, TypeError, AttributeError) as error:
        raise _refusal(folder, f"has a log that cannot be read ({error})") from None


def _refusal(folder: str, cause: str) -> InputError:
    return InputError(f"{folder}: the Delta table {cause}.\n{_EXPORT}")


def _versions(folder: str) -> Iterator[Iterator[dict[str, Any]]]:
    log = os.path.join(folder, "_delta_log")
    commits, checkpoints = set(), dict[tuple[int, int], list[str]]()
    for name in os.listdir(log):
        if re.fullmatch(r"\d{20}\.json", name):
            commits.add(int(name[:20]))
        elif found := re.fullmatch(r"(\d{20})\.checkpoint(?:\.\d{10}\.(\d{10}))?\.parquet", name):
            key = int(found[1]), int(found[2] or 1)
            checkpoints.setdefault(key, []).append(os.path.join(log, name))
    whole = [key for key, files in checkpoints.items() if len(files) == key[1]]
    start = max(whole)[0] + 1 if whole else 0
    if whole:
        yield _checkpoint(checkpoints[max(whole)])
    for version in range(start, max(commits, default=start - bool(whole)) + 1):
        if version not in commits:
            raise _refusal(folder, f"lacks version {version} of its log")
        with open(os.path.join(log, f"{version:020}.json"), "rb") as file:
            yield (json.loads(line) for line in file if line.strip())


def _checkpoint(paths: list[str]) -> Iterator[dict[str, Any]]:
    import pyarrow.parquet as pq

    wanted = ["add.path", "add.partitionValues", "add.deletionVector", "protocol", "sidecar"]
    wanted += ["metaData.configuration", "metaData.schemaString"]
    for path in paths:
        with pq.ParquetFile(path) as file:
            for batch in file.iter_batches(1024, columns=wanted):
                yield from batch.to_pylist()


def _check_features(folder: str, state: dict[str, Any]) -> None:
    protocol, settings = state["protocol"], dict(state["metaData"].get("configuration") or {})
    unknown = set(protocol.get("readerFeatures") or ()) - _HARMLESS_FEATURES
    if unknown or protocol["minReaderVersion"] > 3:
        raise _refusal(folder, f"needs {', '.join(sorted(unknown)) or 'a newer reader'}")
    if settings.get("delta.columnMapping.mode", "none") != "none":
        raise _refusal(folder, "maps its columns to other names")


def _checked(folder: str, path: str, deletions: Any, partition: Any) -> str:
    if deletions:
        raise _refusal(folder, "marks deleted rows with deletion vectors")
    if os.path.isabs(path) or re.match(r"\w+:/", path) or ".." in path.split("/"):
        raise _refusal(folder, "has files outside its folder")
    if partition_keys(path).keys() != dict(partition or {}).keys():
        raise _refusal(folder, "does not name its folders after its partitions")
    if not os.path.isfile(whole := os.path.join(folder, path)):
        raise InputError(f"{whole}: the Delta table's log lists this file, but it is missing.")
    return whole
