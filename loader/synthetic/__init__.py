"""Writers of synthetic files in the producers' layouts, for the demo and the tests."""
