"""The operator's cells, and the municipalities that each serves."""
