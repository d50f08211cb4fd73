// The data that page.py and room.py give the page, and what band.js makes of it.

export type Point = [x: number, y: number];
export type Line = [x1: number, y1: number, x2: number, y2: number];
export type Context = CanvasRenderingContext2D;

export interface PageData {
  dry_run: boolean;
  /** A sentence about the links that cannot be drawn, or an empty one. */
  omissions: string;
  reserve: { admission_margin_db?: number; budget_share?: number; min_room_dbm?: number };
  /** SVG path data of the ring around an impaired incumbent. */
  ring: string;
  styles: StyleData[];
  /** The grants that the refused candidates were to replace. */
  outgoing_rows: number[];
  // Each list from here on has an entry for each link.
  style_numbers: number[];
  ends_m: number[][];
  facts: Record<string, (string | number | boolean | null)[]>;
  columns: [header: string, cells: (string | null)[]][];
  beams: Beam[][];
  shapes: (Shapes | null)[];
  paths: (Paths | null)[];
  profiles?: Profile[][];
  base_map?: BaseMapData;
  relief?: Square & { image: string; heights_m: [lowest: number, highest: number] };
  room?: RoomData;
  /** On a live page: names the projection that its base map and relief were made for. */
  frame?: string;
}

/** `Style` in legend.py. */
export interface StyleData {
  heading: string;
  label: string;
  colour: string;
  mark: string;
  line_width: number;
  dash: number[];
  prominent: boolean;
  judged: boolean;
}

export type Beam = [end: number, bearingDeg: number, widthDeg: number];
export type Pointing = [at: Point, firstDeg: number | null, widthDeg: number];

/** `Shapes` in shapes.py, in metres. */
export interface Shapes {
  areas: Point[][];
  spokes: Line[];
  sweeps: Pointing[];
  spot: Pointing | null;
  shows_spot: boolean;
}

export type Path = [otherId: string, receivedDbm: number, budgetShare: number | null];
export type PathKind = "users" | "heard" | "caused";
/** `cut` names the lists that have more paths than the page holds. */
export type Paths = Record<PathKind, Path[]> & { cut: PathKind[] };

export interface Profile {
  /** The ids of the links that send and hear. Null stands for the card's own link. */
  from: string | null;
  to: string | null;
  length_m: number;
  antennas_m: [start: number, end: number];
  bulge_m: number;
  clearance_m: number;
  ground_m: number[];
}

/** `TileSource` in tiles.py, and `Projection` in projection.py. */
export interface BaseMapData {
  address: string;
  origin: string;
  attribution: string;
  terms: string;
  needs_referer: boolean;
  middle_m: [number, number, number];
  axes: [number, number, number][];
}

export interface Square {
  west_m: number;
  north_m: number;
  side_m: number;
}

export interface RoomData extends Square {
  title: string;
  cells_a_side: number;
  own_m: Point;
  positions: string[];
  shades: { label: string; colour: string }[];
  best: RoomSheet;
  by_channel: RoomSheet[];
}

/** One picture of the room. `places` has the fields of `Place` in room.py, with an entry a cell. */
export interface RoomSheet {
  image: string;
  shares: number[];
  places: {
    fitting_channels: number[];
    low_mhz: number[];
    high_mhz: number[];
    min_power_dbm: (number | null)[];
    max_power_dbm: (number | null)[];
    blocking_link_id: string[];
    detail: string[];
    duplex_spacing_mhz: number[];
  };
}

export type End = "tx" | "rx";
type RadioText = "id" | "height_reference" | "pattern" | "envelope" | "building";
type RadioNumber =
  | "lat" | "lon" | "height_m" | "x_m" | "y_m" | "z_m"
  | "gain_dbi" | "beamwidth_deg" | "vertical_beamwidth_deg" | "azimuth_deg" | "elevation_deg"
  | "sweep_deg" | "radius_m" | "corner_count" | "more_count" | "indoor_loss_db";
type TextFact =
  | "nearest_limit" | "blocking_radio"
  | "name" | "detail" | "blocking_link_id" | "interferer_link_id" | "owner" | "expire_time" | "start_time" | "end_time"
  | "cell" | "bundle" | "choice_group" | "emission_mask" | "receiver_mask" | `${End}_${RadioText}`;
type NumberFact =
  | "cap_probability"
  | "sinr_db" | "min_sinr_db" | "shortfall_db" | "budget_used" | "budget_used_before"
  | "max_interference_dbm" | "power_dbm" | "full_power_dbm" | "min_power_dbm" | "low_mhz" | "high_mhz"
  | "fits_at_dbm" | "fits_low_mhz" | "fits_high_mhz" | "duty_cycle" | "weight" | `${End}_${RadioNumber}`;

/** What facts.py says of a link. A fact that does not apply is left out. */
export type Facts = { id: string; outcome: string; impaired?: boolean; dry_run?: boolean; adaptive?: boolean; waiting?: boolean }
  & Partial<Record<TextFact, string>>
  & Partial<Record<NumberFact, number>>;

export interface Style extends StyleData {
  /** Its place in the legend. Earlier styles are drawn over later ones. */
  rank: number;
  path: Path2D;
}

/** In MHz. */
export interface Channel {
  low: number;
  high: number;
}

/** A straight line on the flat map, in metres east and north. Its ends mean nothing unless it is `placed`. */
export interface Segment {
  placed: boolean;
  x1: number;
  y1: number;
  x2: number;
  y2: number;
  /** Further lines that belong with it: a link's spokes, and the edges of its areas. */
  more?: Segment[];
}

/** From its transmitter to its receiver. A link with one end starts where it ends. */
export interface Link extends Segment {
  /** Its place in each list of the page's data. */
  row: number;
  id: string;
  name: string;
  style: Style;
  facts: Facts;
  channel?: Channel;
  /** Drawn around its mark, if it is an impaired incumbent. */
  ring?: Path2D;
  beams: Beam[];
  shapes: Shapes | null;
}

/** A link that is drawn large and labelled. */
export interface Highlight {
  link: Link;
  label: string;
  below: boolean;
  isChosen?: boolean;
  /** The link whose receiver this one's transmitter reaches, if that is why one of them was refused. */
  reaches?: Link;
}

/** What the reader has chosen to see. It holds for any data, as it names no link. */
export interface Filter {
  /** By a style's label: whether its links are shown, where the reader has said. */
  ticks: Record<string, boolean>;
  channel: Channel | null;
}
