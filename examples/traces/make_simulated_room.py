"""Prints simulated-room.csv: four sensors in a room, from the seeded channel model."""

from sim_radio import ChannelModel, FadingChannel

DISTANCES_M = {"door": 2.0, "desk": 3.0, "shelf": 4.5, "window": 7.0}
FRAMES, FRAME_S, SEED = 200, 0.01, 1

model = ChannelModel(
    distances_m=tuple(DISTANCES_M.values()),
    carrier_hz=915e6,
    base_antenna_gain_db=6.0,
    user_antenna_gain_db=2.0,
    fading="rician",
    doppler_hz=3.0,
)
blocks = FadingChannel(model, FRAME_S, SEED).gain_db_blocks()
rows = (row for block in blocks for row in block)
print("# Simulated, not measured: one-way gains in dB, made by make_simulated_room.py")
print("time_s", *DISTANCES_M, sep=",")
for frame, gains_db in zip(range(FRAMES), rows, strict=False):
    print(f"{frame * FRAME_S:.2f}", *(f"{gain_db:.1f}" for gain_db in gains_db), sep=",")
