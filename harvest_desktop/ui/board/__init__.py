"""The whole plant at a glance: its reactors, its alerts, a sampling round and the hand-over."""
