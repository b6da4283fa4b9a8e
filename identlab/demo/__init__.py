"""The scenes of `identlab demo`, one for each device. All that they print comes from a run."""
