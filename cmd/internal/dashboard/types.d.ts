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
}

export interface Rates {
  age_seconds: number;
  loss_percent: number | null;
  bits_per_second: number;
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
}
