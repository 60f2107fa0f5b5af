"""Limits of the console and its API. A request past one is refused."""

# Bytes in an ordinary request's body; an officer of all Japan lists 20 KB of codes.
MAX_BODY_BYTES = 128 << 10
# Bytes in a message with polygons, a CAP alert, or a table of sites.
MAX_UPLOAD_BYTES = 8 << 20
# Bytes in a file of districts or of an inundation zone, which may be a whole prefecture's.
MAX_POLYGON_UPLOAD_BYTES = 128 << 20
# Seconds in which a request's body must arrive.
MAX_BODY_SECONDS = 60.0
# Bytes of all the bodies that are still arriving. Past it the oldest is refused as too slow.
MAX_ARRIVING_BYTES = 192 * 2**20
# Open connections, event streams included. One more closes the one that has been idle longest.
MAX_CONNECTIONS = 4_000
# Event streams in all, and for one account, whose displays each hold one.
MAX_STREAMS = 3_000
MAX_STREAMS_AN_ACCOUNT = 1_000
# Events kept in memory for streams that resume; older ones are read from the journal.
MAX_RECENT_EVENTS = 10_000
# Failed log-ins within the window: by name and address, by address, and by name. The last is high
# so that a stranger cannot easily lock an officer out.
LOGIN_WINDOW_S = 300.0
MAX_FAILURES_A_NAME_AND_ADDRESS = 5
MAX_FAILURES_AN_ADDRESS = 50
MAX_FAILURES_A_NAME = 200
# Names and addresses whose failures are remembered.
MAX_THROTTLED = 100_000
# Passwords waiting to be hashed.
MAX_WAITING_PASSWORDS = 64
# Characters in a password.
MAX_PASSWORD_CHARS = 256
# Tokens that one account may hold; a manager of many sites has one for each display.
MAX_TOKENS = 2_000
# Points in all the polygons of one message; real CAP polygons have had 6,208.
MAX_AREA_POINTS = 100_000
# Polygons and circles in one message.
MAX_AREA_SHAPES = 1_000
# Places at which one polygon's edges cross each other.
MAX_CROSSINGS = 50
# Messages that one account may have as drafts or awaiting approval.
MAX_OPEN_MESSAGES = 200
# Sites, rules and outputs of one organisation in the console; more go in the configuration.
MAX_SITES_AN_ORGANISATION = 20_000
MAX_RULES_AN_ORGANISATION = 200
MAX_OUTPUTS_A_SITE = 32
# Combinations of site, rule and output in one organisation.
MAX_DRIVEN_AN_ORGANISATION = 200_000
# Drills and device tests that one organisation may start within the window.
PACE_WINDOW_S = 300.0
MAX_DRILLS_AN_ORGANISATION = 12
MAX_DEVICE_TESTS_AN_ORGANISATION = 600
# The least time between checks of an output that was entered in the console.
MIN_OUTPUT_HEARTBEAT_S = 1.0
# Rows in one page of a list.
MAX_PAGE = 1_000
# Troubled cells listed one by one; the counts always cover all.
MAX_LISTED_CELLS = 5_000
# Other sites of its groups on one site's display, nearest first.
MAX_DISPLAY_NEIGHBOURS = 50
# The newest telegrams and seismometer records among which earthquakes are looked up, and the
# rows that one request's search of History looks at.
MAX_SEARCHED_ROWS = 10_000
# Alerts in the CAP feed.
MAX_FEED_ALERTS = 200
# Signals and their outcomes, at all sites together, that are read for one site's report.
MAX_SITE_EVENTS = 200_000
# Sites whose names and expected alarms are kept with one drill. What fired is kept for all.
MAX_RECORDED_SITES = 1_000
# Telegrams in one replay. The last is always among them.
MAX_REPLAY_STEPS = 300
# Bytes in one tile of a PMTiles file, or in one of its directories.
MAX_TILE_BYTES = 16_000_000
