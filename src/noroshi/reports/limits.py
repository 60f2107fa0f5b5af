"""Limits on a telegram. Input past one is refused."""

# Bytes in a telegram of any kind, or in a file of several, before and after unpacking.
MAX_TELEGRAM_BYTES = 8 * 1024 * 1024
# Bytes in a telegram that is read whole; of a larger one only the heading is, to pass it over.
# The intensities of 11 March 2011 take 400 KB, and a warning about 40 KB.
MAX_READ_BYTES = 2 * 1024 * 1024
# Opening and closing tags in a telegram that is read whole. Those intensities take 34,000.
MAX_READ_TAGS = 100_000
# Regions in one warning; JMA has 188 for earthquakes and 66 for tsunami.
# Of a forecast's regional values, further ones are not read.
MAX_REGIONS = 500
# Tide gauges and offshore sensors in one telegram; JMA has about 420. Further ones are not read.
MAX_TIDE_STATIONS = 1_000
# Stations in one of P2PQuake's messages; JMA has about 4,400.
MAX_STATION_READINGS = 10_000
# Unknown names that are listed of one unofficial message. The rest are counted.
MAX_NAMED_PROBLEMS = 20
# Events that one telegram names; a tsunami warning that merges them names a few.
MAX_EVENT_IDS = 32
# Characters in an event's id; JMA's have 14.
MAX_EVENT_ID_CHARS = 64
# Characters of one name, code or time in a telegram. The rest is not read.
MAX_VALUE_CHARS = 1_000
# Wrappings of gzip or zip around one telegram, such as a .gz file inside a zip.
MAX_WRAPPINGS = 2
# Entries in a zip, counting folders and the hidden files that archivers add.
MAX_ZIP_ENTRIES = 1_000
# Telegrams in one file or frame. A large earthquake brings about 100.
MAX_TELEGRAMS_IN_FILE = 500
# Nested XML elements. This is libxml2's own limit, which we leave on; JMA nests about 10 deep.
MAX_XML_DEPTH = 256
# Opening and closing tags in an Atom feed or a CAP alert, which bounds the memory of its tree.
MAX_XML_TAGS = 500_000
# Bytes in a code telegram. One that lists all 188 regions is under 6 KB.
MAX_CODE_TELEGRAM_BYTES = 64 * 1024
# Bytes in a file of several code telegrams.
MAX_CODE_FILE_BYTES = 1024 * 1024
# Seconds from the first part of a code telegram to its last, on a live feed.
MAX_PART_WAIT_S = 60
# Code telegrams that wait for further parts. Past this, the oldest is given up.
MAX_WAITING_TELEGRAMS = 32
# Years in which a telegram's times may fall, so that no arithmetic on them overflows.
YEARS = range(1900, 2200)
