description: The paper's experiment. Three clusters in a row, whose middle head lies by 10 ms.
duration: 60s
warmup: 25s
topology:
  range: 11
  positions:
    # The heads, which have the most neighbours: 7, 6 and 5.
    1: [0, 0]
    2: [20, 0]
    3: [40, 0]
    # Three bridges between each two heads.
    4: [10, 4]
    5: [10, 0]
    6: [10, -4]
    7: [30, 4]
    8: [30, 0]
    9: [30, -4]
    # Members.
    10: [-2, 9]
    11: [-8, 4]
    12: [-8, -4]
    13: [-2, -9]
    14: [48, 6]
    15: [48, -6]
faults:
  - {at: 35s, kind: spike, node: 2, offset: 10ms}
expect:
  neighbour_error_us.max: 133
