import re
import runpy
from pathlib import Path

EXAMPLE = Path(__file__).parents[2] / "examples" / "learning.py"


def test_both_policies_carry_a_light_load(capsys):
    runpy.run_path(str(EXAMPLE))["main"](frames=60, seeds=1, packet_bytes=500)
    simple, ours = map(float, re.findall(r"([\d.]+)% of the packets", capsys.readouterr().out))
    assert 80 < simple <= 100 and 80 < ours <= 100
