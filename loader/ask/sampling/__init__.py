"""The steps from a set of places to their AOD, which `extract` and `match` share."""
