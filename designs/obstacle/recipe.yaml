# clockwright compare dme obstacle --sinks designs/obstacle/obstacle.txt
version: 1
description: A zero-skew tree in and round a U-shaped routing obstacle.
extends: dme
inputs:
  sinks: obstacle.txt
obstacles:
  - polygon: [[500, 400], [1500, 400], [1500, 1600], [1300, 1600], [1300, 600], [700, 600], [700, 1600], [500, 1600]]
