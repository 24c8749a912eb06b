"""Builders, stand-ins and the model, which the tests share."""
