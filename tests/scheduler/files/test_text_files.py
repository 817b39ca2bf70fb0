import codecs

import pytest

from scheduler import InputError
from scheduler.files.text_files import MAX_SETTINGS_BYTES, read_toml

SETTINGS = '# 20 °C\nnoise_dbm = -114\nname = "café \u2013 2"\n'


def toml(tmp_path, content):
    path = tmp_path / "lab.toml"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_toml(path)


@pytest.mark.parametrize(
    "content",
    [
        *(
            SETTINGS.encode(name)
            for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-32", "cp1252")
        ),
        codecs.BOM_UTF16_BE + SETTINGS.encode("utf-16-be"),
        SETTINGS.replace("\n", "\r\n"),
        SETTINGS.replace("\n", "\r"),
        SETTINGS.replace("-114", "\u2212114").replace(" = ", "\xa0=\xa0"),
        f"```toml\n{SETTINGS}```\n",
    ],
)
def test_settings_read_the_same_however_they_were_saved(tmp_path, content):
    assert toml(tmp_path, content) == {"noise_dbm": -114, "name": "café \u2013 2"}


def test_an_unknown_code_page_matters_only_outside_comments(tmp_path):
    assert toml(tmp_path, "# Мощность\nseed = 1".encode("cp1251")) == {"seed": 1}
    with pytest.raises(InputError, match="line 2: unknown text encoding"):
        toml(tmp_path, 'seed = 1\nname = "Мощность"'.encode("cp1251"))


@pytest.mark.parametrize(
    ("line", "mend"),
    [
        ("scheme = “sum-shared”", "straight quotes"),
        ("margin_db = 1,5", "decimal point"),
        ("margin_db = 3 dB", "without its unit"),
        ("scheme = sum-shared", "in quotes"),
        ("pace = True", "lower case"),
        (r'mcs_table = "C:\lab\mcs.csv"', "single quotes"),
        ("seed: 3", "key = value"),
    ],
)
def test_a_slip_in_toml_is_quoted_with_its_mend(tmp_path, line, mend):
    with pytest.raises(InputError, match=f"lab.toml: .*line 2.*{mend}"):
        toml(tmp_path, f"version = 1\n{line}\n")


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        pytest.param(b"PK\x03\x04", "workbook", id="workbook"),
        pytest.param(b"a = " + b"[" * 5000, "nested", id="nested"),
        pytest.param(b" " * (MAX_SETTINGS_BYTES + 1), "limit of 4 MiB", id="large"),
    ],
)
def test_what_is_no_settings_file_is_refused(tmp_path, content, cause):
    with pytest.raises(InputError, match=cause):
        toml(tmp_path, content)
