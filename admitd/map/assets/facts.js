// A link's facts in words, for its card.

const HEIGHT_REFERENCES = { ground: " above ground", sea_level: " above sea level" };
const ENVELOPES = { f699: "ITU-R F.699", f1245: "ITU-R F.1245", s465: "ITU-R S.465" };

function outcomeOf(link) {
  const outcome = fact(link, "outcome");
  if (outcome === "incumbent") return fact(link, "impaired") ? "Incumbent, impaired" : "Incumbent";
  if (outcome === "admitted") return "Granted";
  return `${link.style.judged ? "Refused" : "Bad row"}: ${link.style.label.toLowerCase()}`;
}

function distanceText(metres) {
  return metres < 1000 ? `${metres.toFixed(metres < 10 ? 1 : 0)} m` : `${(metres / 1000).toFixed(1)} km`;
}

/** A number among the facts, rounded and between two texts, or null. */
function figure(link, name, after, before = "", digits = 1) {
  return fact(link, name) === null ? null : `${before}${Number(fact(link, name).toFixed(digits))}${after}`;
}

function joined(parts, joint) {
  return parts.filter(Boolean).join(joint) || null;
}

/** A radio's id, position and height, a line each. */
function radioText(link, end) {
  const pair = (names, unit, digits) => {
    const parts = names.map((name) => figure(link, `${end}_${name}`, unit, "", digits));
    return parts.some(Boolean) && parts.map((part) => part ?? "?").join(", ");
  };
  const reference = HEIGHT_REFERENCES[fact(link, `${end}_height_reference`)];
  const name = fact(link, `${end}_z_m`) === null ? `${end}_height_m` : `${end}_z_m`;
  const height = (reference || fact(link, name)) && figure(link, name, ` m${reference ?? " high"}`);
  return joined([fact(link, `${end}_id`), pair(["lat", "lon"], "°", 6) || pair(["x_m", "y_m"], " m", 2), height], "\n");
}

function antennaText(link, end) {
  const [pattern, envelope, width] = ["pattern", "envelope", "beamwidth_deg"].map((name) => fact(link, `${end}_${name}`));
  const isDirectional = pattern || envelope || (width && width < 360);
  const gain = figure(link, `${end}_gain_dbi`, " dBi");
  const shape = pattern ?? ENVELOPES[envelope] ?? figure(link, `${end}_beamwidth_deg`, "° wide");
  const vertical = figure(link, `${end}_vertical_beamwidth_deg`, "° tall");
  const azimuth = isDirectional && figure(link, `${end}_azimuth_deg`, "°", "azimuth ");
  const elevation = figure(link, `${end}_elevation_deg`, "°", "elevation ");
  return joined([gain, isDirectional ? shape : gain && "omnidirectional", vertical, azimuth, elevation], ", ");
}

/** Pairs of a name and a text. */
function factRows(link) {
  const measure = (name, unit, factor = 1) =>
    fact(link, name) === null ? null : `${(fact(link, name) * factor).toFixed(1)}${unit}`;
  const lengthM = link.placed && Math.hypot(link.x2 - link.x1, link.y2 - link.y1);
  const rows = {
    "Id": fact(link, "name") && link.id,
    "SINR": measure("sinr_db", " dB"),
    "Missed by": measure("shortfall_db", " dB")?.replace(/^0\.0/, "under 0.1") ?? null,
    "Least SINR": measure("min_sinr_db", " dB"),
    "Budget used": measure("budget_used", "%", 100),
    "Interference cap": measure("max_interference_dbm", " dBm"),
    "Power": measure("power_dbm", " dBm"),
    "Least power": measure("min_power_dbm", " dBm"),
    "Channel": channelOf(link) && channelName(channelOf(link)),
    "Duty cycle": measure("duty_cycle", "%", 100),
    "Length": lengthM ? distanceText(lengthM) : null,
    "Transmitter": radioText(link, "tx"),
    "Sends with": joined([antennaText(link, "tx"), fact(link, "emission_mask")?.concat(" mask")], "\n"),
    "Receiver": radioText(link, "rx"),
    "Listens with": joined([antennaText(link, "rx"), fact(link, "receiver_mask")?.concat(" mask")], "\n"),
    "Weight": fact(link, "weight"),
    "Choice group": fact(link, "choice_group"),
    "Cell": fact(link, "cell"),
    "Bundle": fact(link, "bundle"),
    "Owner": fact(link, "owner"),
    "Expires": fact(link, "expire_time"),
  };
  return Object.entries(rows).filter(([, value]) => value !== null);
}
