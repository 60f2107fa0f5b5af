// Shapes as lists of [lat, lon], and the little geometry that the maps need.

const RADIANS = Math.PI / 180;
const EARTH_KM = 6371;

/** A GeoJSON geometry's lines, or all its outer rings and holes. */
export function ringsOf({ type, coordinates }) {
  const depth = { LineString: -1, MultiLineString: 0, Polygon: 0, MultiPolygon: 1 }[type];
  const lines = depth < 0 ? [coordinates] : coordinates.flat(depth);
  return lines.map((line) => line.map(([lon, lat]) => [lat, lon]));
}

/** [south, west, north, east] */
export function boxOf(points) {
  const box = [Infinity, Infinity, -Infinity, -Infinity];
  for (const [lat, lon] of points) {
    [box[0], box[1]] = [Math.min(box[0], lat), Math.min(box[1], lon)];
    [box[2], box[3]] = [Math.max(box[2], lat), Math.max(box[3], lon)];
  }
  return box;
}

export const overlap = (a, b) => a[0] <= b[2] && b[0] <= a[2] && a[1] <= b[3] && b[1] <= a[3];

/** By the even-odd rule, so a hole is outside. */
export function contains(rings, lat, lon) {
  let inside = false;
  for (const ring of rings) {
    ring.forEach(([y1, x1], n) => {
      const [y0, x0] = ring.at(n - 1);
      if (y0 > lat !== y1 > lat && lon < x0 + ((lat - y0) * (x1 - x0)) / (y1 - y0)) inside = !inside;
    });
  }
  return inside;
}

/** The points this far from a centre. On a Mercator map, a wide circle is not round. */
export function circleAround({ lat, lon }, km) {
  const [from, arc] = [lat * RADIANS, km / EARTH_KM];
  const { sin, cos } = Math;
  return Array.from({ length: 120 }, (_, n) => {
    const bearing = 3 * n * RADIANS;
    const to = Math.asin(sin(from) * cos(arc) + cos(from) * sin(arc) * cos(bearing));
    const east = Math.atan2(sin(bearing) * sin(arc) * cos(from), cos(arc) - sin(from) * sin(to));
    return [to / RADIANS, lon + east / RADIANS];
  });
}
