"""The scan of a curve of states: its events, its stable intervals, and its tracks."""
