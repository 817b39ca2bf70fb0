import argparse

import pytest

from sim_radio.cli.trace_flags import add_trace_flags, trace_from_flags


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    """Reads a file with the given content, under the given flags."""
    folder, parser = tmp_path_factory.mktemp("traces"), argparse.ArgumentParser()
    add_trace_flags(parser)

    def read_content(content, flags="", name="trace.csv"):
        (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return trace_from_flags(folder / name, parser.parse_args(flags.split()))

    return read_content
