description: The paper's faulty head, one cluster away from the center. It lies by 10,000 µs.
duration: 2min
warmup: 1min
sample_every: 50ms  # The lie and its correction fall within one slot of 300 ms.
protocol: csync-paper
topology:
  range: 12
  positions:
    # Five heads in a row. The middle one becomes the center.
    1: [0, 0]
    2: [20, 0]
    3: [40, 0]
    4: [60, 0]
    5: [80, 0]
    # Three bridges between each two heads.
    6: [10, 5.5]
    7: [10, 0]
    8: [10, -5.5]
    9: [30, 5.5]
    10: [30, 0]
    11: [30, -5.5]
    12: [50, 5.5]
    13: [50, 0]
    14: [50, -5.5]
    15: [70, 5.5]
    16: [70, 0]
    17: [70, -5.5]
    # The members.
    18: [-8, 5]
    19: [-8, -5]
    20: [20, 9]
    21: [20, -9]
    22: [40, 9]
    23: [40, -9]
    24: [40, -2]
    25: [60, 9]
    26: [60, -9]
    27: [88, 5]
    28: [88, -5]
nodes:
  1-2, 4-28: {boots_at: 1s}  # The middle head boots first, so that it is csync's root too.
faults:
  - {at: 90s, kind: spike, node: 4, offset: 10ms}
