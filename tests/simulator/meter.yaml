# A made-up meter with one of each quirk that a mapping can declare.
device:
  max_read: {rtu: 8, tcp: 40}
  max_write: 4
  functions: [1, 3, 5, 15, 16]
  align: 2
  readable: [0x00..0x3F]
  never_read: [0x3E..0x3F]
  inexact_write_count: [tcp]
defaults: {type: uint32}
scales:
  energy_unit: {register: {address: 0x100}, factors: {1: 1, 2: 1000}}
  digits: {register: {address: 0x102}, factors: {3: 1000, 4: 10000}}
identity:
  - {address: 0x200, one_of: [209]}
password: {address: 0x300, after_exception: 15}
points:
  - {name: voltage_l1_n, address: 0, type: float32, unit: V}
  - {name: current_l1, unit: mA}
  - {name: active_power_l1, type: int32, sign: sign_bit, scale: 0.1, unit: W}
  - {name: power_factor_l1, type: float32}
  - {name: active_power_l2, type: int32, sign: auto, scale: 0.1, unit: W}
  - {name: active_power_l3, type: int32, scale: 0.1, unit: W}
  - {name: active_power_total, type: int32, scale: 0.1, unit: W}
  - name: active_energy_import_total
    address: 0x10
    unit: Wh
    scale_by: energy_unit
    overflow: {address: 0x12, times: digits}
  - {name: active_energy_import_l1, address: 0x14, unit: Wh, wraps_at: 1000}
  - {name: clock, address: 0x20, type: timestamp, access: rw}
  - {name: energy_unit, address: 0x100, access: rw, choices: {1: Wh, 2: kWh}}
  - {name: limit, address: 0x104, access: rw, unit: Wh, scale_by: energy_unit}
  - {name: ct_ratio, access: rw, min: 1, max: 5000}
  - {name: outputs, access: rw}
  - {name: output_2, address: 0x108, bit: 1, access: rw}
  - {name: reset, address: 0x10A, access: w, choices: {7: energy}}
  - {name: voltage_harmonic_l1_n_h5, address: 0x402, scale: 0.01, unit: "%", select: [{address: 0x400, value: 1}]}
  - {name: current_harmonic_l1_h5, address: 0x402, scale: 0.01, unit: "%", select: [{address: 0x400, value: 7}]}
  - {name: pump, table: coil, address: 3, type: bool, access: rw}
  - {name: fan, table: coil, address: 4, type: bool, access: rw}
