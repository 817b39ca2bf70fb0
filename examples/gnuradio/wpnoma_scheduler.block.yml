id: wpnoma_scheduler
label: wpnoma Scheduler
category: '[wpnoma]'

parameters:
- id: endpoint
  label: Daemon
  dtype: string
  default: tcp://127.0.0.1:5570
- id: users
  label: Users
  dtype: int
  default: '2'
- id: cell
  label: Cell
  dtype: string
  default: gnuradio
- id: timeout_s
  label: Timeout (s)
  dtype: real
  default: '0.1'
- id: settings
  label: Settings
  dtype: raw
  default: '{}'
- id: slot_powers
  label: Obeys Slot Powers
  dtype: bool
  default: 'False'
- id: demands
  label: Demand Input
  dtype: bool
  default: 'False'

inputs:
- label: gain_db
  domain: stream
  dtype: float
  vlen: ${ users }
- label: demand_bps_hz
  domain: stream
  dtype: float
  vlen: ${ users }
  hide: ${ not demands }

outputs:
- id: schedule
  domain: message
  optional: true

asserts:
- ${ 1 <= users <= 256 }
- ${ timeout_s > 0 }

templates:
  imports: import wpnoma_scheduler
  make: wpnoma_scheduler.Scheduler(${endpoint}, ${users}, ${cell}, ${timeout_s}, ${settings}, ${slot_powers}, ${demands})

documentation: |-
  Sends each vector of gains to the wpnoma daemon, and publishes the schedule as a PMT dictionary
  with the protocol's keys. Gains are one-way, in dB; NaN means no estimate.

  Settings is a Python dictionary, such as {'scheme': 'equal-shared'}.
  Set Obeys Slot Powers if what reads the messages uses each slot's own tx_power_w. The daemon may
  then answer with a hybrid scheme.
  Set Demand Input for a second stream, with each user's demand in bit/s/Hz; inf has no end.
  A frame that is refused or not answered in time is logged, and gives no message.

file_format: 1
