"""The parts of the globe to which granules are cut."""
