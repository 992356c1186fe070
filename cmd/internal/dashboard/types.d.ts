// The body of /api/state, for the type checker. state.go is its source.

export interface State {
  role: "source" | "relay" | "destination";
  relay_id: number;
  radio: { name: string; rate_hz: number; freq_hz: number; up: boolean };
  notice: string;
  scheme: string;
  mod: string;
  fec: string;
  max_delay_samples: number;
  links: Link[];
  precoded: boolean;
  symbols: number[];
  totals: Record<string, number> & { link?: LinkStatus; interferers?: Interferer[] };
  lanes: Lane[];
  waterfall: { bins: number; row_seconds: number; rows: string };
  controls: Control[];
  own_slots: boolean;
  needs_alignment: boolean;
  title?: string;
  simulated?: boolean;
  trace?: TracePoint[];
  lesson?: Lesson;
  mechanism?: { scheme: string; seq: number; decodes: boolean; needs_alignment: boolean; heard: Waveform; sent: Waveform[] };
  max_picture_bytes?: number;
  nodes?: { name: string; label: string; address: string; up: boolean; says: string; reason?: string }[];
}

export interface TracePoint {
  at_seconds: number;
  lost: boolean;
  paths_db: Record<string, number>;
}

export type Settings = Record<string, Control["value"]>;

export interface Lesson {
  steps: { title: string; text: string; look: string[]; settings: Settings }[];
  start: Settings;
}

export interface Waveform {
  relay: number;
  i: number[];
  q: number[];
  blocks: Block[];
}

export interface Block {
  at: number;
  samples: number;
  prefix_samples: number;
  source: number;
  reversed: boolean;
  conjugated: boolean;
  factor: string;
}

export interface Interferer {
  offset_hz: number;
  level_db: number;
}

export interface Link {
  id: number;
  snr_db: number;
  first_hop_snr_db: number;
  delays_samples: number[];
  compared: boolean;
}

export interface LinkStatus {
  up: boolean;
  sending: LinkMode;
  receiving: LinkMode;
  retries: number;
  queue_packets: number;
  dropped_full: number;
  dropped_down: number;
  dropped_restart: number;
  round_trip_s: number;
}

export interface LinkMode {
  scheme: string;
  mod: string;
  fec: string;
  relays: number;
  bits_per_s: number;
}

export interface Lane {
  label: string;
  frames_good: number;
  frames_lost: number;
  recent: Rates;
  history: Rates[];
  picture_png?: string;
  caption?: string;
  since_change?: { frames_good: number; frames_lost: number };
  pictured?: { frames_good: number; frames_lost: number };
  lost_at_seconds?: number[];
}

export interface Rates {
  age_seconds: number;
  loss_percent: number | null;
  bits_per_second: number;
  seconds: number;
  frames: number;
  frames_lost: number;
}

export interface Control {
  name: string;
  label: string;
  value: boolean | number | string;
  unit: string;
  min: number;
  max: number;
  step: number;
  options?: string[];
  note?: string;
}
