"""Making a warehouse hold what a study's file asks for: `aodlake sync`."""
