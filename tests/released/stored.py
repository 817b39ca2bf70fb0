"""Finds the samples. Those of 0.1.0 lie in samples/, and each later release has a folder there."""

import json
from pathlib import Path

import msgpack
import pytest

SAMPLES = Path(__file__).parent / "samples"
FOLDERS = {"0.1.0": SAMPLES} | {
    path.name: path for path in sorted(SAMPLES.iterdir()) if path.is_dir()
}


def paths(pattern):
    """By release, the sample of each release that has one."""
    return {release: path for release, folder in FOLDERS.items() for path in folder.glob(pattern)}


def contents(pattern):
    """The same, read from JSON or msgpack."""
    parsers = {".json": json.loads, ".msgpack": msgpack.unpackb}
    return {name: parsers[path.suffix](path.read_bytes()) for name, path in paths(pattern).items()}


def each(arguments, by_release):
    """Runs a test once for each release's sample."""
    assert by_release, "the samples are missing"
    return pytest.mark.parametrize(arguments, by_release.values(), ids=list(by_release))


def entries(by_release):
    """Every release's entries in one map, with the release after each name."""
    return {
        f"{name} ({release})": (name, entry)
        for release, sample in by_release.items()
        for name, entry in sample.items()
    }
