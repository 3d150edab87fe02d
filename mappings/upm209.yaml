maker: Algodue
model: UPM209
description: Three-phase power meter with RS-485 or Ethernet

device:
  # The manual allows 127 registers on RTU, which is more than a Modbus frame holds.
  max_read: {rtu: 124, ascii: 62, tcp: 122}
  max_write: {rtu: 29, ascii: 13}
  functions: [3, 4, 16]
  silence: 4
  inexact_write_count: [tcp]
  readable: [0x0000..0x0079, 0x010E..0x0193, 0x0200..0x031F, 0x0400..0x04DB, 0x0500..0x063F, 0x2000..0x201D]
  # Commands, and the log windows, where each read moves a cursor.
  never_read: [0x2042..0x2049, 0x2074..0x2075, 0xF000..0xFFFF]

options:
  sign:
    choices: [auto, sign_bit, twos_complement]
    default: auto
    description: How the meter holds negative values. It depends on the model; auto reads both.

# Every measurement also exists as a float32, which loses whole Wh above 16.8 MWh.
defaults: {type: uint32, sign: "{sign}"}

lists:
  phases: [l1, l2, l3]
  phases_total: [l1, l2, l3, total]
  voltages: [l1_n, l2_n, l3_n, l1_l2, l2_l3, l3_l1]
  voltages_system: [l1_n, l2_n, l3_n, l1_l2, l2_l3, l3_l1, system]
  currents: [l1, l2, l3, n]
  currents_system: [l1, l2, l3, n, system]
  flows: [import, export]
  loads: [inductive, capacitive]
  powers:
    - {id: active_power, unit: mW}
    - {id: apparent_power, unit: mVA}
    - {id: reactive_power, unit: mvar}
  models:
    4: BASIC, 1/5 A CT
    5: BASIC, 80 A direct
    6: BASIC, Rogowski
    10: ENH, 1/5 A CT
    11: ENH, 80 A direct
    12: ENH, Rogowski
  ports: {2: rs485, 3: ethernet}

identity:
  - {name: model, address: 0x200A, choices: models}
  - {name: communication_port, address: 0x200C, choices: ports}
  - {name: digital_output_count, address: 0x2010, one_of: [1, 0]}

groups:
  live:
    description: Voltage, current, power, power factor, distortion and frequency
    interval: 1s
    everyday: true
    points:
      - {name: "voltage_{at}", for: {at: voltages_system}, address: 0x0000, unit: mV}
      - {name: "current_{at}", for: {at: currents_system}, type: int32, unit: mA}
      - {name: "{power.id}_{at}", for: {power: powers, at: phases_total}, type: int64, unit: "{power.unit}"}
      - type: int32
        scale: 0.001
        description: The manual does not say what the sign means.
        points:
          - {name: "power_factor_{at}", for: {at: phases_total}}
          - {name: "displacement_power_factor_{at}", for: {at: phases}}
          - {name: "tan_phi_{at}", for: {at: phases_total}}
      - {name: "voltage_thd_{at}", for: {at: voltages}, scale: 0.001, unit: "%"}
      - {name: "current_thd_{at}", for: {at: currents}, scale: 0.001, unit: "%"}
      - {name: frequency, address: 0x0072, unit: mHz}
      - {name: phase_sequence, choices: {0: l1_l2_l3, 1: l3_l2_l1, 2: undefined}}
      - {name: "{what}_hours", for: {what: [installation, measurement]}, scale: 0.1, unit: h, counter: true}

  energy:
    description: Energy counters, and their balances (import less export)
    interval: 30s
    everyday: true
    points:
      # The manual does not mark the balances as signed, but they can be negative.
      - address: 0x0400
        type: uint64
        scale: 0.1
        points:
          - unit: Wh
            points:
              - {name: "active_energy_{flow}_{at}", for: {at: phases_total, flow: flows}, counter: true}
              - {name: active_energy_net_total, type: int64}
          # A meter has either the inductive and capacitive apparent counters, or their sums.
          - unit: VAh
            points:
              - name: apparent_energy_{flow}{load}_{at}
                for: {at: phases_total, load: [_capacitive, _inductive, ""], flow: flows}
                counter: true
              - {name: "apparent_energy_net{load}_total", for: {load: [_capacitive, _inductive, ""]}, type: int64}
          - unit: varh
            points:
              - name: reactive_energy_{flow}_{load}_{at}
                for: {at: phases_total, load: [capacitive, inductive], flow: flows}
                counter: true
              - {name: "reactive_energy_net{load}_total", for: {load: [_capacitive, _inductive, ""]}, type: int64}

  demand:
    description: Averages over the demand period, and their maxima
    interval: 1m
    points:
      - {name: "current_{at}_demand", for: {at: currents_system}, address: 0x010E, unit: mA}
      - for: {power: powers}
        unit: "{power.unit}"
        points:
          - {name: "{power.id}_{flow}_{at}_demand", for: {at: phases_total, flow: flows}, type: uint64}
          - {name: "{power.id}_net_total_demand", type: int64}
      - name: power_factor_{load}_{at}_demand
        for: {at: phases_total, load: loads}
        scale: 0.001
        description: A magnitude with no sign, while the load is {load}.
      - {name: "current_{at}_demand_max", for: {at: [l1, l2, l3, system]}, address: 0x02AC, unit: mA}
      - name: "{power.id}_{flow}_{at}_demand_max"
        for: {power: powers, at: phases_total, flow: flows}
        type: uint64
        unit: "{power.unit}"

  extremes:
    description: Maxima and minima since their last reset
    interval: 1m
    points:
      - {name: "voltage_{at}_max", for: {at: voltages_system}, address: 0x0200, unit: mV}
      - {name: "current_{at}_max", for: {at: currents_system}, unit: mA}
      - name: "{power.id}_{flow}_{at}_max"
        for: {power: powers, at: phases_total, flow: flows}
        type: uint64
        unit: "{power.unit}"
      - name: power_factor_{load}_{at}_max
        for: {at: phases_total, load: loads}
        scale: 0.001
        description: A magnitude with no sign, while the load is {load}.
      - {name: "tan_phi_{flow}_{at}_max", for: {at: phases_total, flow: flows}, scale: 0.001}
      - {name: "voltage_thd_{at}_max", for: {at: voltages}, scale: 0.001, unit: "%"}
      - {name: "current_thd_{at}_max", for: {at: currents}, scale: 0.001, unit: "%"}
      # Not marked as signed either.
      - {name: "{power.id}_total_min", for: {power: powers}, address: 0x0314, type: int64, unit: "{power.unit}"}

  harmonics:
    description: Harmonics from 0 (DC) to 15, on ENH models; the meter refreshes them every 7 s
    interval: 1m
    points:
      - address: 0x0500
        scale: 0.01
        unit: "%"
        points:
          - {name: "voltage_harmonic_{at}_h{h}", for: {at: voltages, h: 0..15}}
          - {name: "current_harmonic_{at}_h{h}", for: {at: currents, h: 0..15}}

  identity:
    description: Model, versions and error flags
    interval: 1h
    everyday: true
    points:
      - {name: serial_number, address: 0x2000, type: string, words: 6}
      - {name: firmware_version, scale: 0.01}
      - {name: hardware_version, scale: 0.01}
      - {name: model, choices: models}
      - {name: communication_port, choices: ports}
      - {name: digital_output_count, address: 0x2010}
      - {name: calibration_time, address: 0x2016, type: local_timestamp}
      - name: error_code
        address: 0x201C
        description: The sum of 1 (wrong phase sequence), 2 (overflow), 4 (clock lost) and 8 (pulses too fast).
