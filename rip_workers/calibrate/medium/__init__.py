"""A new medium: its ink limits, a chart of its colours, a strip that shows drift, and a chart for one spot colour."""
