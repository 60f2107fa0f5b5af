"""Limits on waveforms, calibrations and ground files."""

# Bytes in one waveform file: an hour of three 200 Hz components as text is about 25 MB.
WAVEFORM_BYTES = 128 * 2**20
# Files that make up one record; KiK-net has six.
WAVEFORM_FILES = 24
# Samples in one component, gaps included: a day at 100 Hz fits.
WAVEFORM_SAMPLES = 9_000_000
# Lines above the first sample of a text file.
HEADER_LINES = 100
# Slowest sampling, in Hz: the intensity filter passes up to 10 Hz.
SLOWEST_RATE_HZ = 20.0
# Fastest sampling, in Hz.
FASTEST_RATE_HZ = 4000.0
# Acceleration in gal, five times the largest ever recorded; more means a wrong unit or gain.
LARGEST_GAL = 20_000.0
# Rows in a user's table of observed intensities.
CALIBRATION_ROWS = 500_000
# Bytes in a calibration file, once unpacked.
CALIBRATION_BYTES = 64 * 2**20
# Lines in a J-SHIS ground file; the national one has 6.2 million.
GROUND_FILE_LINES = 20_000_000
