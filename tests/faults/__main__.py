"""python -m tests.faults simulate FRAMES [FIRST_SEED]: frames in virtual time
python -m tests.faults station FRAMES [FIRST_SEED]: the same, for the real base station
python -m tests.faults soak SECONDS [SEED]: real processes, at most ten faults for each second
"""

import sys
import time
from collections import Counter

from tests.faults import simulation, station
from tests.faults.soak import soak

_SIMULATIONS = {"simulate": simulation, "station": station}
_SOAK_FRAME_S = 10e-3


def main(words):
    if len(words) not in (2, 3) or not all(map(str.isdigit, words[1:])):
        sys.exit(__doc__)
    command, length, seed = words[0], int(words[1]), int(words[2]) if words[2:] else 0
    counts = Counter()
    if command in _SIMULATIONS:
        run, most = _SIMULATIONS[command].simulate, _SIMULATIONS[command].FRAMES_PER_SEED
        for number, done in enumerate(range(0, length, most)):
            counts += run(seed + number, min(most, length - done))
    elif command == "soak":
        counts, lost = soak(seed, 10 * length, length, _SOAK_FRAME_S)
        for kind, times in lost.items():
            cases = ", ".join(f"{frames} in {count}" for frames, count in sorted(times.items()))
            print(f"{kind}: most frames lost in a row: {cases}")
    else:
        sys.exit(__doc__)
    for name, count in sorted(counts.items()):
        print(f"{count:12,} {name}")
    print(f"No promise was broken, in {time.process_time():.0f} s of CPU.")


if __name__ == "__main__":
    main(sys.argv[1:])
