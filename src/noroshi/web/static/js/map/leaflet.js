// Leaflet, as its Python package ships it. The small build sets a global and exports nothing.

import "../../leaflet/leaflet.js";

export const { L } = window;
